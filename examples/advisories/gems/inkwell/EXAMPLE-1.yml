# A made-up advisory in the form of ruby-advisory-db. `make demo` adds today's date, since an old database draws a warning.
gem: inkwell
title: Markup in a title is not escaped
url: https://advisories.example/inkwell
cvss_v3: 7.5
patched_versions: [">= 1.4.2"]
