package settings

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/fault"
)

func TestBadPolicies(t *testing.T) {
	for text, want := range map[string]string{
		"audit_ignore: CVE-1":                                      ":1: audit_ignore is not a list",
		"audit_ignore:\n  - CVE-1":                                 ":2: an entry of audit_ignore needs an id and a reason",
		"audit_ignore:\n  - id: CVE-1":                             ":2: an entry of audit_ignore needs an id and a reason",
		"audit_ignore:\n  - {id: CVE-1, reason: x, expires: soon}": `:2: "soon" is not a date`,
		"audit_ignore:\n  - {id: CVE-1, reason: x, until: 2030}":   `:2: an entry of audit_ignore has the unknown key "until"`,
		"audit_ignore:\n  - {id: CVE\u20131, reason: x}":           "is not an id",
		"audit_severity: bad":                                      `:1: "bad" is not a severity`,
		"licenses_allow: MIT":                                      ":1: licenses_allow is not a list",
		"licenses_allow:\n  - MIT\n  - [ISC]":                      ":3: an entry of licenses_allow",
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, FileName), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
		_, err := Load(nil, dir, dir)
		if err == nil || !strings.Contains(err.Error(), want) || fault.KindOf(err) != fault.KindInput {
			t.Errorf("%q gave %v, want %s", text, err, want)
		}
	}
}
