package cpanmeta

import "cmp"

// About is what a META file says for people to read.
type About struct {
	Abstract, Homepage, Changelog string
	// Authors are as they were written, most often "Name <address>".
	Authors []string
	// Licenses are CPAN's own words, such as "perl_5", or else the one SPDX expression that some builders add.
	Licenses []string
}

func readAbout(root *node) About {
	about := About{
		Abstract: root.get("abstract").text(), Homepage: root.get("resources").get("homepage").text(),
		Authors: cmp.Or(root.get("author"), root.get("authored_by")).texts(), Licenses: root.get("license").texts(),
	}
	// The format has no key for it, so authors make up their own.
	for _, key := range []string{"x_changelog", "x_ChangeLog", "x_Changelog", "x_changes", "ChangeLog", "changelog"} {
		about.Changelog = cmp.Or(about.Changelog, root.get("resources").get(key).text())
	}
	if about.Abstract == "unknown" {
		about.Abstract = ""
	}
	// The expression can say what the words cannot: "or later", and whether several licences are a choice.
	if expression := root.get("x_spdx_expression").text(); expression != "" {
		about.Licenses = []string{expression}
	}
	return about
}
