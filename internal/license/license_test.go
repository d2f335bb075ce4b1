package license

import (
	"strings"
	"testing"

	"github.com/github/go-spdx/v2/spdxexp/spdxlicenses"
)

func TestOnlyWhatIsCertainBecomesSPDX(t *testing.T) {
	for declared, want := range map[string]string{
		"ruby mit":                            "MIT",
		"ruby The MIT License":                "MIT",
		"ruby MIT-0":                          "MIT-0",
		"ruby Apache 2.0":                     "Apache-2.0",
		"ruby Apache License, Version 2.0":    "Apache-2.0",
		"ruby BSD 3-Clause":                   "BSD-3-Clause",
		"ruby GPL-2.0":                        "GPL-2.0",
		"ruby GPL-2.0+":                       "GPL-2.0-or-later",
		"ruby mit or (ruby and isc)":          "MIT OR (Ruby AND ISC)",
		"ruby Apache-2.0 WITH llvm-exception": "Apache-2.0 WITH LLVM-exception",
		"perl perl_5":                         "Artistic-1.0-Perl OR GPL-1.0-or-later",
		"perl bsd":                            "BSD-3-Clause",
		"perl artistic_2":                     "Artistic-2.0",
		"perl apache_2_0":                     "Apache-2.0",
		"ruby BSD":                            "",
		"ruby Apache":                         "",
		"ruby GPLv2":                          "",
		"ruby MIT or":                         "",
		"ruby (MIT":                           "",
		"ruby MIT/X11":                        "",
		"ruby MIT WITH sugar":                 "",
		"perl gpl_2":                          "",
		"perl open_source":                    "",
		"ruby " + strings.Repeat("(", 9e4) + "MIT": "",
	} {
		ecosystem, text, _ := strings.Cut(declared, " ")
		got := Parse(ecosystem, []string{text, text, "unknown", ""})
		if len(got) != 1 || got[0].IsSPDX() != (want != "") || got[0].Text != want && got[0].Text != text {
			t.Errorf("%.60s gave %.60v, want %q", declared, got, want)
		}
	}
}

func TestLooseSpellingsNameOneLicence(t *testing.T) {
	for _, id := range spdxlicenses.GetLicenses() {
		if got := ids().byWords[words(id)]; got != id {
			t.Errorf("%s cannot be told from %s", id, got)
		}
	}
}

func TestAllowList(t *testing.T) {
	allowed := NewAllowList([]string{"mit", "Apache 2.0", "GPL-2.0-only", "public domain"})
	for declared, refused := range map[string]string{
		"MIT; Apache-2.0":                "",
		"MIT; ISC":                       "ISC",
		"ISC OR MIT":                     "",
		"ISC AND MIT":                    "ISC AND MIT",
		"MIT AND (ISC OR Apache-2.0)":    "",
		"Apache-2.0 WITH LLVM-exception": "",
		"GPL-2.0; GPL-2.0-or-later":      "",
		"GPL-3.0-or-later":               "GPL-3.0-or-later",
		"Public Domain":                  "",
		"GPLv2":                          "GPLv2",
		"":                               Unknown,
	} {
		if got := strings.Join(allowed.Refused(Parse("ruby", strings.Split(declared, ";"))), ";"); got != refused {
			t.Errorf("of %q, %q is refused; want %q", declared, got, refused)
		}
	}
}
