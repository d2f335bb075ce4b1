package ruby

import (
	"bufio"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing/format/index"
	"github.com/kballard/go-shellquote"
)

// No command is ever run. One that only reads gives an unknown value; any other might
// change what is read later, so it is refused.

// onlyReads reports whether a command line is known to change nothing.
func onlyReads(line string) bool {
	line = strings.NewReplacer("2>&1", "", "&>/dev/null", "", "&> /dev/null", "", ">/dev/null", "", "> /dev/null", "").Replace(line)
	if strings.ContainsAny(line, ">`") || strings.Contains(line, "$(") {
		return false
	}
	for _, command := range strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune("|;&\n", r) }) {
		words := append(strings.Fields(command), "", "", "", "")
		if words[0] == "git" && words[1] == "-C" {
			words = slices.Delete(words, 1, 3)
		}
		reads := inWords(" cat cd cut date echo egrep grep head hostname ls sort tail tr uname uniq which whoami ", words[0]) ||
			words[0] == "find" && !strings.Contains(command, "-exec") && !strings.Contains(command, "-delete") ||
			words[0] == "git" && inWords(" ls-files ls-tree describe rev-parse rev-list log show shortlog status --version ", words[1])
		if !reads {
			return false
		}
	}
	return true
}

// shell is the output of a command line.
func (in *Interp) shell(line string) Value {
	if !onlyReads(line) {
		in.Refuse("the command `%s` would have to be run", line)
	}
	plain := strings.TrimSpace(strings.TrimSuffix(strings.TrimSpace(line), "2>/dev/null"))
	words, err := shellquote.Split(plain)
	quoted := strings.ContainsAny(plain, `'"\`)
	if err != nil || strings.ContainsAny(plain, "|;&<>$~\n{") {
		words = nil
	}
	var expanded []string
	for _, word := range words {
		// The shell expands a bare pattern itself, if anything matches.
		if strings.Contains(word, "*") && !quoted && in.Thorough {
			if found := Glob(in.dir, strings.ReplaceAll(word, "**", "*")); len(found) > 0 {
				expanded = append(expanded, found...)
				continue
			}
		}
		expanded = append(expanded, word)
	}
	return in.output(line, expanded, in.dir)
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
		if !onlyReads(line) {
			c.Refuse("the command `%s` would have to be run", line)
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
	if !onlyReads(line) {
		c.Refuse("the command `%s` would have to be run", line)
	}
	return c.NewUnknown("the exit status of `%s`", line)
}

// listFiles is `git ls-files`, for -z and plain paths.
func (in *Interp) listFiles(args []string, dir string) (string, bool) {
	end := "\n"
	var specs []string
	for _, arg := range args {
		switch {
		case arg == "-z":
			end = "\x00"
		case arg == "--":
		case strings.HasPrefix(arg, "-") || strings.HasPrefix(arg, ":") || !filepath.IsLocal(arg):
			return "", false
		default:
			specs = append(specs, slashed(filepath.Clean(arg)))
		}
	}
	files, ok := in.trackedFiles(dir)
	var b strings.Builder
	for _, file := range files {
		in.spend(1 + len(specs))
		if len(specs) > 0 && !slices.ContainsFunc(specs, func(spec string) bool {
			return spec == "." || strings.HasPrefix(file+"/", spec+"/") || strings.ContainsAny(spec, "*?[") && fnmatch(spec, file, fnmDotmatch)
		}) {
			continue
		}
		if end == "\n" && strings.ContainsFunc(file, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
			return "", false // whether git quotes it depends on its settings
		}
		b.WriteString(file + end)
	}
	return b.String(), ok
}

// trackedFiles lists the files that git tracks under dir, relative to it and sorted.
func (in *Interp) trackedFiles(dir string) (files []string, ok bool) {
	if rel, err := filepath.Rel(in.Checkout, dir); in.Checkout != "" && err == nil && filepath.IsLocal(rel) {
		err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() && entry.Name() == ".git" {
				return fs.SkipDir
			}
			if err == nil && !entry.IsDir() && entry.Name() != ".git" {
				files = append(files, name)
			}
			return err
		})
		slices.Sort(files)
		return files, err == nil
	}
	if in.environment()["GIT_DIR"] != "" || in.environment()["GIT_INDEX_FILE"] != "" {
		return nil, false
	}
	dir, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return nil, false
	}
	for top := dir; ; top = filepath.Dir(top) {
		if _, err := os.Lstat(filepath.Join(top, ".git")); err == nil {
			return indexedFiles(top, dir)
		}
		if top == filepath.Dir(top) {
			return nil, true // outside a repository git prints nothing
		}
	}
}

func indexedFiles(top, dir string) (files []string, ok bool) {
	gitDir := filepath.Join(top, ".git")
	if link, err := os.ReadFile(gitDir); err == nil {
		if gitDir = strings.TrimSpace(strings.TrimPrefix(string(link), "gitdir:")); !filepath.IsAbs(gitDir) {
			gitDir = filepath.Join(top, gitDir)
		}
	}
	f, err := os.Open(filepath.Join(gitDir, "index"))
	if err != nil {
		return nil, os.IsNotExist(err)
	}
	defer func() { _ = f.Close() }()
	var idx index.Index
	if index.NewDecoder(bufio.NewReader(f)).Decode(&idx) != nil {
		return nil, false
	}
	prefix := strings.TrimPrefix(slashed(strings.TrimPrefix(dir, top))+"/", "/")
	for _, entry := range idx.Entries {
		if name, inside := strings.CutPrefix(entry.Name, prefix); inside {
			files = append(files, name)
		}
	}
	return files, true
}
