package plain

import (
	"maps"
	"slices"
	"strings"

	"depsolve/internal/parse/perl"
)

// arguments are the named arguments of a builder.
type arguments struct {
	call   *perl.Invocation
	values map[string]perl.Value
}

// named reads pairs, and refuses a key that is not among the known words.
func named(c *perl.Invocation, pairs []perl.Value, known string) arguments {
	if len(pairs)%2 == 1 {
		c.Refuse("an odd number of arguments")
	}
	args := arguments{c, map[string]perl.Value{}}
	for ; len(pairs) > 0; pairs = pairs[2:] {
		args.values[c.Text(pairs[0])] = pairs[1]
	}
	words := strings.Fields(known)
	for _, key := range slices.Sorted(maps.Keys(args.values)) {
		if !slices.Contains(words, key) {
			c.Refuse("the builder's argument %s", key)
		}
	}
	return args
}

func (args arguments) has(key string) bool { return args.values[key] != nil }

func (args arguments) text(key string) string {
	if !args.has(key) {
		return ""
	}
	return args.call.Text(args.values[key])
}

// texts reads a list of strings, or one string.
func (args arguments) texts(key string) []string { return textsOf(args.call, args.values[key]) }

func textsOf(c *perl.Invocation, v perl.Value) (texts []string) {
	list, ok := v.(*perl.Array)
	if !ok && v != nil {
		return []string{c.Text(v)}
	} else if ok {
		for _, item := range list.Values() {
			texts = append(texts, c.Text(item))
		}
	}
	return texts
}

// table reads a hash. A missing one is empty.
func (args arguments) table(key string) *perl.Hash {
	if !args.has(key) {
		return &perl.Hash{}
	}
	table, ok := args.values[key].(*perl.Hash)
	if !ok || table.IsView() {
		args.call.Refuse("%s, which is not a hash", key)
	}
	return table
}

// within reads a hash as arguments of its own.
func (args arguments) within(key string) arguments {
	table, inner := args.table(key), arguments{args.call, map[string]perl.Value{}}
	for _, name := range table.Keys() {
		inner.values[name] = table.Get(name)
	}
	return inner
}

// paths reads a list of paths within the release.
func (args arguments) paths(key string) []string { return pathsOf(args.call, args.values[key]) }

func pathsOf(c *perl.Invocation, v perl.Value) []string {
	names := textsOf(c, v)
	for i, name := range names {
		var ok bool
		if names[i], ok = inRelease(name); !ok {
			c.Refuse("the path %q", name)
		}
	}
	return names
}
