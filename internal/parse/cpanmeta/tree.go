package cpanmeta

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"gopkg.in/yaml.v3"
)

// node is a scalar, a list or a table of either syntax. Its methods accept nil, for what is absent.
type node struct {
	scalar string
	items  []*node
	fields map[string]*node
}

func (n *node) get(key string) *node { return n.table()[key] }

func (n *node) table() map[string]*node {
	if n == nil {
		return nil
	}
	return n.fields
}

// text also reads a serialised version object, which some builders wrote in place of a string.
func (n *node) text() string {
	if n == nil {
		return ""
	}
	if original := n.get("original"); original != nil {
		return original.scalar
	}
	return n.scalar
}

func (n *node) truth() bool { return n.text() != "" && n.text() != "0" }

// texts reads a list, or a lone scalar as a list of one.
func (n *node) texts() []string {
	if n == nil {
		return nil
	}
	if n.scalar != "" {
		return []string{n.scalar}
	}
	var texts []string
	for _, item := range n.items {
		texts = append(texts, item.text())
	}
	return texts
}

var errTooComplex = fmt.Errorf("it has more than %d values or %d levels", maxNodes, maxDepth)

// budget counts values, so that YAML aliases cannot multiply them without bound.
type budget int

func (b *budget) spend(depth int) error {
	*b++
	if *b > maxNodes || depth > maxDepth {
		return errTooComplex
	}
	return nil
}

func readJSON(data []byte) (*node, error) {
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	return new(budget).fromJSON(d, 0)
}

func (b *budget) fromJSON(d *json.Decoder, depth int) (*node, error) {
	if err := b.spend(depth); err != nil {
		return nil, err
	}
	token, err := d.Token()
	if err != nil {
		return nil, err
	}
	switch t := token.(type) {
	case string:
		return &node{scalar: t}, nil
	case json.Number:
		return &node{scalar: t.String()}, nil
	case bool:
		if t {
			return &node{scalar: "1"}, nil
		}
		return &node{scalar: "0"}, nil
	case json.Delim:
		return b.jsonMembers(d, t == '{', depth+1)
	}
	return nil, nil
}

func (b *budget) jsonMembers(d *json.Decoder, keyed bool, depth int) (*node, error) {
	n := &node{}
	if keyed {
		n.fields = map[string]*node{}
	}
	for d.More() {
		first, err := b.fromJSON(d, depth)
		if err != nil {
			return nil, err
		}
		if !keyed {
			n.items = append(n.items, first)
		} else if n.fields[first.text()], err = b.fromJSON(d, depth); err != nil {
			return nil, err
		}
	}
	_, err := d.Token()
	return n, err
}

func readYAML(data []byte) (*node, error) {
	var doc yaml.Node
	if err := yaml.Unmarshal(data, &doc); err != nil {
		if yaml.Unmarshal(repairYAML(data), &doc) != nil {
			return nil, err
		}
	}
	if len(doc.Content) == 0 {
		return nil, errors.New("it is empty")
	}
	return new(budget).fromYAML(doc.Content[0], 0)
}

func (b *budget) fromYAML(y *yaml.Node, depth int) (*node, error) {
	if err := b.spend(depth); err != nil {
		return nil, err
	}
	switch {
	case y.Kind == yaml.AliasNode:
		return b.fromYAML(y.Alias, depth+1)
	case y.Kind == yaml.ScalarNode && y.Tag == "!!null":
		return nil, nil
	case y.Kind == yaml.ScalarNode:
		return &node{scalar: y.Value}, nil
	}
	n := &node{}
	for _, child := range y.Content {
		item, err := b.fromYAML(child, depth+1)
		if err != nil {
			return nil, err
		}
		n.items = append(n.items, item)
	}
	if y.Kind == yaml.MappingNode {
		n.fields = make(map[string]*node, len(n.items)/2)
		for i := 0; i+1 < len(n.items); i += 2 {
			n.fields[n.items[i].text()] = n.items[i+1]
		}
		n.items = nil
	}
	return n, nil
}

// repairYAML mends what old builders printed without quoting and Perl's own reader accepts:
// it drops the sections of free text and quotes ranges such as ">= 1.2".
func repairYAML(data []byte) []byte {
	var out bytes.Buffer
	keep := false
	for line := range strings.Lines(string(data)) {
		line = strings.ReplaceAll(strings.TrimRight(line, " \t\r\n"), "\t", " ")
		if line != "" && line[0] != ' ' && line[0] != '-' && line[0] != '#' {
			key, _, _ := strings.Cut(line, ":")
			keep = isRead(key)
		}
		if !keep {
			continue
		}
		if key, value, ok := strings.Cut(line, ": "); ok {
			value = strings.TrimSpace(value)
			if operatorStart := strings.IndexAny(value, "<>=") == 0 || strings.HasPrefix(value, "!="); operatorStart {
				line = key + ": '" + strings.ReplaceAll(value, "'", "''") + "'"
			}
		}
		out.WriteString(line + "\n")
	}
	return out.Bytes()
}

func isRead(key string) bool {
	switch key {
	case "name", "version", "dynamic_config", "prereqs", "provides", "no_index", "private", "x_static_install",
		"x_use_unsafe_inc", "x_dynamic_prereqs", "generated_by", "license":
		return true
	}
	_, _, ok := oldSection(key)
	return ok
}
