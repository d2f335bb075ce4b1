package perl

import (
	"fmt"
	"strings"
)

func (in *interp) textFunction(n *builtin) Value {
	switch count := len(n.args); {
	case n.name == "lc":
		return in.made(strings.ToLower(in.ascii(in.operand(n))))
	case n.name == "uc":
		return in.made(strings.ToUpper(in.ascii(in.operand(n))))
	case n.name == "ucfirst":
		s := in.ascii(in.operand(n))
		return in.made(strings.ToUpper(s[:min(1, len(s))]) + s[min(1, len(s)):])
	case n.name == "length":
		if v := in.operand(n); v != nil {
			return Num(len(in.ascii(v)))
		}
		return nil
	case n.name == "join" && count > 0:
		return in.join(in.text(in.scalar(n.args[0])), in.list(n.args[1:]...))
	case n.name == "sprintf" && count > 0:
		return in.sprintf(in.text(in.scalar(n.args[0])), in.list(n.args[1:]...))
	case n.name == "index" && count == 2:
		return Num(strings.Index(in.ascii(in.scalar(n.args[0])), in.text(in.scalar(n.args[1]))))
	case n.name == "substr" && (count == 2 || count == 3):
		return in.substr(n.args)
	}
	in.refuse("the function %s", n.name)
	return nil
}

func (in *interp) made(s string) Value {
	in.allocate(len(s))
	return Str(s)
}

func (in *interp) substr(args []Node) Value {
	s, start := in.ascii(in.scalar(args[0])), in.integer(in.scalar(args[1]))
	if start < 0 {
		start += len(s)
	}
	if start < 0 || start > len(s) {
		in.refuse("substr outside its string")
	}
	end := len(s)
	if len(args) == 3 {
		if size := in.integer(in.scalar(args[2])); size < 0 {
			end = max(start, end+size)
		} else {
			end = min(end, start+size)
		}
	}
	return Str(s[start:end])
}

// maxSpecBytes keeps the widths in a format small.
const maxSpecBytes = 4

func (in *interp) sprintf(format string, args []Value) Value {
	var parts []Value
	for {
		before, after, found := strings.Cut(format, "%")
		if parts = append(parts, Str(before)); !found {
			return in.join("", parts)
		}
		if strings.HasPrefix(after, "%") {
			parts, format = append(parts, Str("%")), after[1:]
			continue
		}
		verb := strings.TrimLeft(after, "-.0123456789v")
		spec := after[:len(after)-len(verb)]
		if verb == "" || len(args) == 0 || len(spec) > maxSpecBytes {
			in.refuse("this format")
		}
		parts, format, args = append(parts, in.formatted(spec, verb[0], args[0])), verb[1:], args[1:]
	}
}

func (in *interp) formatted(spec string, verb byte, arg Value) Value {
	switch version, isPerl := arg.(perlVersion); {
	case spec == "v" && verb == 'd' && isPerl:
		return Str(dotted(version))
	case strings.Contains(spec, "v") || strings.LastIndex(spec, "-") > 0 || strings.Count(spec, ".") > 1:
	case verb == 's' && spec == "":
		return arg
	case verb == 'd':
		return in.made(fmt.Sprintf("%"+spec+"d", in.integer(arg)))
	case verb == 'f':
		return in.made(fmt.Sprintf("%"+spec+"f", in.number(arg)))
	}
	in.refuse("the format %%%s%c", spec, verb)
	return nil
}
