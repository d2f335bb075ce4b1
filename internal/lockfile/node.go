package lockfile

import (
	"gopkg.in/yaml.v3"

	"depsolve/internal/textfile"
)

// node is a YAML value whose scalars stay text. It is a fifth of a yaml.Node's size.
type node struct {
	kind  yaml.Kind
	line  int32
	key   string // in a mapping, the key that this value stands under
	value string
	items []node
}

// syntaxError is a fault at a line of the file.
type syntaxError struct {
	line    int
	message string
}

func (e *syntaxError) Error() string { return e.message }

// parseYAML reads any YAML without aliases, for locks that a person or a formatter has touched.
func parseYAML(text []byte) (node, error) {
	var doc yaml.Node
	if err := yaml.Unmarshal(text, &doc); err != nil {
		line, cause := textfile.ExplainYAML(text, err)
		return node{}, &syntaxError{line, cause}
	}
	if len(doc.Content) == 0 {
		return node{}, &syntaxError{1, "the file is empty"}
	}
	return fromYAML(doc.Content[0])
}

func fromYAML(y *yaml.Node) (node, error) {
	n := node{kind: y.Kind, line: int32(y.Line), value: y.Value}
	if y.Kind == yaml.AliasNode {
		return n, &syntaxError{y.Line, "YAML aliases are not allowed here"}
	}
	for i := 0; i < len(y.Content); i++ {
		var key *yaml.Node
		if y.Kind == yaml.MappingNode {
			key = y.Content[i]
			i++
		}
		item, err := fromYAML(y.Content[i])
		if err != nil {
			return n, err
		}
		if key != nil {
			item.key, item.line = key.Value, int32(key.Line)
		}
		n.items = append(n.items, item)
	}
	return n, nil
}
