package gemfile

import (
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/parse/ruby"
)

// OptionError is a directive's option that is unknown, or that does not single out what it is meant to choose.
type OptionError struct{ error }

func failOption(c *ruby.Call, format string, args ...any) {
	fail(c, "%w", &OptionError{fmt.Errorf(format, args...)})
}

// options are the keyword arguments of a call. Keys may be symbols or strings.
type options struct {
	call   *ruby.Call
	keys   []string
	values map[string]ruby.Value
}

func readOptions(c *ruby.Call, h *ruby.Hash) *options {
	o := &options{call: c}
	keys, values := c.Entries(h)
	for i, key := range keys {
		o.set(c.ToS(key), values[i])
	}
	return o
}

func (o *options) set(key string, v ruby.Value) {
	if o.values == nil {
		o.values = map[string]ruby.Value{}
	}
	if !o.has(key) {
		o.keys = append(o.keys, key)
	}
	o.values[key] = v
}

func (o *options) has(key string) bool { return o.values[key] != nil }

// flag reports whether an option is there, and neither nil nor false.
func (o *options) flag(key string) bool { return o.has(key) && o.call.Truthy(o.values[key]) }

func (o *options) text(key string) string {
	if !o.flag(key) {
		return ""
	}
	text := o.call.ToS(o.values[key])
	if strings.ContainsAny(text, "\r\n\x00") {
		fail(o.call, "the value of %s: has a line break in it", key)
	}
	return text
}

// list reads the first of two spellings of an option that takes names.
func (o *options) list(key, other string) []string {
	if !o.flag(key) {
		key = other
	}
	if !o.flag(key) {
		return nil
	}
	return names(o.call, o.values[key])
}

// allow fails for any option but the given ones.
func (o *options) allow(owner string, valid ...string) {
	for _, key := range o.keys {
		if !slices.Contains(valid, key) {
			failOption(o.call, "%s has no option %s: (it takes %s)", owner, key, strings.Join(valid, ", "))
		}
	}
}
