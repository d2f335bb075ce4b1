package bundleconfig

import (
	"os"
	"testing"
)

func TestValuesAreShownWithoutSecrets(t *testing.T) {
	for value, want := range map[Value]string{
		{Name: "gems.test", Text: "me:secret"}:            `"me:[REDACTED]"`,
		{Name: "gems.test", Text: "token"}:                `"[REDACTED]"`,
		{Name: "github.com", Text: "token:x-oauth-basic"}: `"[REDACTED]:x-oauth-basic"`,
		{Name: "gem.push_key", Text: "key"}:               `"[REDACTED]"`,
		{Name: "build.pg", Text: "--with=a:b"}:            `"--with=a:b"`,
		{Name: "without", Text: "a:b"}:                    "[:a, :b]",
		{Name: "frozen", Text: "1"}:                       "true",
		{Name: "jobs", Text: "4"}:                         "4",
	} {
		equal(t, value.Redacted().Inspect(), want)
	}
}

func TestSetKeepsTheFileConsistent(t *testing.T) {
	c := load(t, "BUNDLE_PATH__SYSTEM: true\nBUNDLE_WITH: a\n", "")
	if c.Set(Project, "without", "b a") == nil {
		t.Error("a group is in both with and without")
	}
	for _, setting := range [][2]string{{"path", "gems"}, {"without", ""}} {
		if err := c.Set(Project, setting[0], setting[1]); err != nil {
			t.Fatal(err)
		}
	}
	got, _ := os.ReadFile(c.ProjectFile())
	equal(t, string(got), "BUNDLE_WITH: a\nBUNDLE_PATH: \"gems\"\nBUNDLE_WITHOUT: \"\"\n")
}
