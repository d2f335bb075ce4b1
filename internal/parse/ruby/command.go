package ruby

import (
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"
)

// No command is ever run. One that only reads gives an unknown value; any other might
// change what is read later, so it is refused.

// splitCommands cuts a command line at the operators outside quotes, and returns those too.
func splitCommands(line string) (commands []string, operators string) {
	line = strings.NewReplacer(
		"2>&1", "", "&>/dev/null", "", "&> /dev/null", "", "2>/dev/null", "", "2> /dev/null", "",
	).Replace(line)
	var quote byte
	start := 0
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\' && quote != '\'':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'':
			quote = c
		case strings.IndexByte("|;&<>\n", c) >= 0:
			commands, operators, start = append(commands, line[start:i]), operators+string(c), i+1
		}
	}
	return append(commands, line[start:]), operators
}

// onlyReads reports whether a command is known to change nothing.
func onlyReads(words []string) bool {
	words = append(slices.Clone(words), "", "", "", "")
	if words[0] == "git" && (words[1] == "-C" || words[1] == "--git-dir") {
		words = slices.Delete(words, 1, 3)
	}
	switch words[0] {
	case "", "/dev/null": // the far side of "&&" or of a redirection
		return true
	case "git":
		return inWords(" ls-files ls-tree describe rev-parse rev-list log show shortlog status --version ", words[1])
	case "find":
		return !slices.ContainsFunc(words, func(word string) bool {
			return strings.HasPrefix(word, "-exec") || word == "-delete"
		})
	}
	return inWords(" cat cd cut date echo egrep grep head hostname ls sort tail tr uname uniq which whoami ", words[0])
}

func (in *Interp) refuseCommand(line string) {
	in.Refuse("the command `%s` would have to be run", line)
}

// shell is the output of a command line.
func (in *Interp) shell(line string) Value {
	commands, operators := splitCommands(line)
	pipeline := make([][]string, len(commands))
	for i, command := range commands {
		words, err := shellquote.Split(command)
		writes := i > 0 && operators[i-1] == '>' && strings.TrimSpace(command) != "/dev/null"
		runsAnother := strings.Contains(command, "`") || strings.Contains(command, "$(")
		if err != nil || writes || runsAnother || !onlyReads(words) {
			in.refuseCommand(line)
		}
		pipeline[i] = words
	}
	if strings.Trim(operators, "|") != "" || strings.ContainsAny(commands[0], "$~{") {
		return in.output(line, nil, in.dir)
	}
	var words []string
	for _, word := range pipeline[0] {
		// The shell expands a bare pattern itself, if anything matches.
		if in.Thorough && strings.Contains(word, "*") && slices.Contains(strings.Fields(commands[0]), word) {
			if found := Glob(in.dir, strings.ReplaceAll(word, "**", "*")); len(found) > 0 {
				words = append(words, found...)
				continue
			}
		}
		words = append(words, word)
	}
	out := in.output(line, words, in.dir)
	for _, filter := range pipeline[1:] {
		if text, known := out.(*String); known {
			out = in.grep(text.text, filter)
			if out == nil {
				return in.output(line, nil, in.dir)
			}
		}
	}
	return out
}

// grep filters text as the command would, for patterns that mean the same in Ruby. Otherwise it returns a Go nil.
func (in *Interp) grep(text string, words []string) Value {
	if len(words) < 2 || words[0] != "grep" && words[0] != "egrep" {
		return nil
	}
	flags, source := strings.Join(words[1:len(words)-1], " "), words[len(words)-1]
	differs := `\[{`
	if words[0] == "grep" && !strings.Contains(flags, "E") {
		differs += "()|+?"
	}
	otherFlags := strings.Trim(flags, "-vE ") != "" || strings.HasPrefix(source, "-")
	otherMeaning := strings.ContainsAny(strings.ReplaceAll(source, `\.`, ""), differs) ||
		strings.Contains(strings.TrimSuffix(source, "$"), "$")
	if otherFlags || otherMeaning || strings.Contains(text, "\x00") {
		return nil
	}
	var kept strings.Builder
	for line := range strings.Lines(text) {
		if (in.search(&pattern{source: source}, []rune(chomp(line)), 0) == nil) == strings.Contains(flags, "v") {
			kept.WriteString(line)
		}
	}
	return NewString(kept.String())
}

// output is what the command with these words prints in dir.
func (in *Interp) output(line string, words []string, dir string) Value {
	if len(words) >= 2 && words[0] == "git" && words[1] == "ls-files" {
		if !in.Thorough {
			in.Skimmed = true
		} else if text, ok := in.listFiles(words[2:], dir); ok {
			return NewString(text)
		}
	}
	return in.mayRaise(in.NewUnknown("the output of `%s`", line))
}

func (c *Call) popen() Value {
	dir := c.dir
	if v := c.option("chdir", "err"); !IsNil(v) {
		dir = c.Abs(c.Path(v))
	}
	var out Value
	if list, ok := c.Known(c.Arg(0)).(*Array); ok {
		words := make([]string, len(list.items))
		for i, item := range list.items {
			words[i] = c.Path(item)
		}
		line := strings.Join(words, " ")
		if !onlyReads(words) {
			c.refuseCommand(line)
		}
		out = c.output(line, words, dir)
	} else {
		restore := c.chdir(dir)
		out = c.shell(c.str(0))
		restore()
	}
	if s, ok := out.(*String); ok {
		out = &stream{text: s.text}
	}
	return c.keyOf(out)
}

func (c *Call) system() Value {
	c.option("out", "err")
	line := c.Str(c.join(c.Rest(0), " "))
	c.shell(line)
	return c.NewUnknown("the exit status of `%s`", line)
}
