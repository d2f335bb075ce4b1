package textfile

import (
	"strings"
	"testing"

	"gopkg.in/yaml.v3"
)

func TestExplainYAML(t *testing.T) {
	for _, c := range []struct {
		text  string
		line  int
		cause string
	}{
		{"```yaml\na: 1\n", 1, "cannot start any token"},
		{"# note\na:\u00a0 7\nb: 1\n", 2, "non-breaking space"},
		{"a:\n  b:\n\tc: 1\n", 3, "indented with a tab"},
		{"a: 1\nb: 2\nc: d: e\n", 3, "mapping values"},
	} {
		line, cause := ExplainYAML([]byte(c.text), yaml.Unmarshal([]byte(c.text), new(yaml.Node)))
		if line != c.line || !strings.Contains(cause, c.cause) {
			t.Errorf("%q: line %d: %s", c.text, line, cause)
		}
	}
}
