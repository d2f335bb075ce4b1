package ruby

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"depsolve/internal/textfile"
)

// Pathname is a Pathname.
type Pathname string

// stream is a file or a command's output, opened for reading.
type stream struct {
	text    string
	touched bool
}

// Class implements Value.
func (Pathname) Class() string { return "Pathname" }

func (*stream) Class() string { return "IO" }

// slashed is a path as Ruby spells it on every system.
func slashed(name string) string { return filepath.ToSlash(name) }

// Abs is File.expand_path.
func (in *Interp) Abs(name string) string { return in.expand(name, in.dir) }

func (in *Interp) expand(name, base string) string {
	if name == "~" || strings.HasPrefix(name, "~/") {
		return filepath.Join(in.home(), name[1:])
	}
	if filepath.IsAbs(name) {
		return filepath.Clean(name)
	}
	return filepath.Join(base, name)
}

func (in *Interp) home() string {
	home := in.environment()["HOME"]
	if home == "" {
		in.Refuse("the home folder is needed, and HOME is not set")
	}
	return home
}

// locate is name as the system would find it: unlike Abs, it leaves "..", "~" and a final slash alone.
func (in *Interp) locate(name string) string {
	if filepath.IsAbs(name) || name == "" {
		return name
	}
	return in.dir + string(filepath.Separator) + name
}

// Source returns the text of a file of code or of settings.
func (in *Interp) Source(name string) string {
	text, _ := in.readText(name)
	return string(text)
}

func (in *Interp) readText(name string) ([]byte, textfile.Style) {
	if info, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) {
		message := "the file " + filepath.Clean(name) + " does not exist"
		if other := textfile.WrongCase(filepath.Split(name)); other != "" {
			message += ", but " + other + " does: the names differ in case"
		}
		in.raise("Errno::ENOENT", "%s", message)
	} else if err == nil && !info.Mode().IsRegular() {
		in.Refuse("reading %s, which is not a regular file, is not supported", name)
	}
	text, style, err := textfile.Read(name)
	if err != nil {
		in.Fail(err)
	}
	in.allocate(len(text))
	return text, style
}

// read is File.read. Like every other file it is seen as UTF-8 with LF line ends.
func (c *Call) read(name string) *String { return NewString(c.Source(c.locate(name))) }

func baseName(name string) string {
	if name == "" {
		return ""
	}
	return path.Base(name)
}

func dirName(name string) string {
	trimmed := strings.TrimRight(name, "/")
	i := strings.LastIndexByte(trimmed, '/')
	if dir := strings.TrimRight(trimmed[:i+1], "/"); dir != "" {
		return dir
	}
	if strings.HasPrefix(name, "/") {
		return "/"
	}
	return "."
}

func extName(name string) string { return path.Ext(strings.TrimLeft(baseName(name), ".")) }

func (c *Call) fileJoin(parts []Value) string {
	joined := ""
	for i, part := range c.Flatten(parts) {
		next := c.Path(part)
		c.allocate(len(joined) + len(next))
		if strings.HasPrefix(next, "/") {
			joined = strings.TrimRight(joined, "/")
		} else if i > 0 && !strings.HasSuffix(joined, "/") {
			joined += "/"
		}
		joined += next
	}
	return joined
}

// fileMethod answers the class methods of File and IO.
func (c *Call) fileMethod() Value {
	switch c.Name {
	case "join":
		return NewString(c.fileJoin(c.Rest(0)))
	case "popen":
		return c.popen()
	case "fnmatch", "fnmatch?":
		return Bool(fnmatch(c.str(0), c.Path(c.Arg(1)), c.flags(2)))
	}
	if !c.has(0) {
		return nil
	}
	return c.pathMethod(c.Path(c.Arg(0)), 1)
}

// pathMethod answers what File and Pathname have in common. Further arguments start at next.
func (c *Call) pathMethod(name string, next int) Value {
	switch c.Name {
	case "expand_path", "absolute_path", "realpath":
		base := c.dir
		if c.has(next) && !IsNil(c.Arg(next)) {
			base = c.Abs(c.Path(c.Arg(next)))
		}
		full := c.expand(name, base)
		if c.Name == "realpath" {
			var err error
			if full, err = filepath.EvalSymlinks(full); err != nil {
				c.raise("Errno::ENOENT", "%s does not exist", name)
			}
		}
		return NewString(slashed(full))
	case "dirname":
		return NewString(dirName(name))
	case "extname":
		return NewString(extName(name))
	case "basename":
		base, suffix := baseName(name), ""
		if c.has(next) {
			suffix = c.str(next)
			if suffix == ".*" {
				suffix = extName(base)
			}
		}
		if base != suffix {
			base = strings.TrimSuffix(base, suffix)
		}
		return NewString(base)
	case "read", "binread":
		c.option("encoding", "mode", "external_encoding")
		return c.read(name)
	case "readlines", "foreach", "each_line":
		return c.yieldEach(c.lines(c.read(name).text, next))
	case "open", "new":
		c.option("encoding", "external_encoding")
		if c.has(next) && (!strings.HasPrefix(c.str(next), "r") || strings.Contains(c.str(next), "+")) {
			c.Refuse("writing to %s is not allowed", name)
		}
		return c.keyOf(&stream{text: c.read(name).text})
	case "symlink?":
		info, err := os.Lstat(c.locate(name))
		return Bool(err == nil && info.Mode()&fs.ModeSymlink != 0)
	case "exist?", "readable?", "file?", "directory?", "executable?":
		info, err := os.Stat(c.locate(name))
		return Bool(err == nil && passesFileTest(c.Name, info.Mode()))
	}
	return nil
}

func passesFileTest(test string, mode fs.FileMode) bool {
	switch test {
	case "file?":
		return mode.IsRegular()
	case "directory?":
		return mode.IsDir()
	case "executable?":
		return mode&0o111 != 0
	case "readable?":
		return mode&0o444 != 0
	}
	return true
}

func (c *Call) streamMethod(s *stream) Value {
	if c.Name == "close" {
		return Nil{}
	}
	if !inWords(" read readlines each_line each gets readline ", c.Name) {
		return nil
	}
	// The position is not tracked, so only the first read is known.
	if s.touched {
		c.unsupported()
	}
	s.touched = true
	switch c.Name {
	case "read":
		return NewString(s.text)
	case "gets", "readline":
		return elementAt(c.lines(s.text, 0).items, 0)
	}
	return c.yieldEach(c.lines(s.text, 0))
}

// joinPath is Pathname#+, which settles the "." and ".." at the seam and leaves others alone.
func (c *Call) joinPath(left, right string) string {
	if path.IsAbs(right) || filepath.IsAbs(right) {
		return right
	}
	for {
		first, rest, _ := strings.Cut(right, "/")
		if first == ".." && baseName(left) != ".." && baseName(left) != "." && left != "" {
			left = dirName(left)
		} else if first != "." {
			break
		}
		right = strings.TrimLeft(rest, "/")
	}
	switch {
	case right == "":
		return left
	case left == "." || left == "":
		return right
	}
	return strings.TrimRight(left, "/") + "/" + right
}

func (c *Call) pathnames(list Value) Value {
	return c.mapValues(c.ToA(list), func(v Value) Value { return Pathname(c.Str(v)) })
}

func (c *Call) pathnameMethod(name string) Value {
	switch c.Name {
	case "+", "/", "join":
		for _, part := range c.Rest(0) {
			name = c.joinPath(name, c.Path(part))
		}
		return Pathname(name)
	case "parent":
		return Pathname(c.joinPath(name, ".."))
	case "cleanpath":
		return Pathname(path.Clean(name))
	case "to_path":
		return NewString(name)
	case "absolute?", "relative?":
		return Bool(filepath.IsAbs(name) == (c.Name == "absolute?"))
	case "relative_path_from":
		if rel, err := filepath.Rel(c.Path(c.Arg(0)), name); err == nil {
			return Pathname(slashed(rel))
		}
	case "glob":
		return c.yieldEach(c.mapValues(c.ToA(c.globs(c.Arg(0), c.Abs(name), 0)), func(v Value) Value {
			return Pathname(c.joinPath(name, c.Str(v)))
		}))
	case "expand_path", "realpath", "dirname", "basename":
		return Pathname(c.Str(c.pathMethod(name, 0)))
	}
	return c.pathMethod(name, 0)
}

func (c *Call) flags(arg int) int {
	if c.has(arg) {
		return c.num(arg)
	}
	return 0
}

func (c *Call) dirMethod() Value {
	switch c.Name {
	case "[]", "glob":
		base := c.dir
		if v := c.option("base"); !IsNil(v) {
			base = c.Abs(c.Path(v))
		}
		if c.Name == "[]" {
			return c.globs(NewArray(c.Rest(0)...), base, 0)
		}
		return c.yieldEach(c.globs(c.Arg(0), base, c.flags(1)))
	case "pwd", "getwd":
		return NewString(slashed(c.dir))
	case "home":
		return NewString(slashed(c.home()))
	case "exist?":
		return Bool(textfile.IsDir(c.locate(c.Path(c.Arg(0)))))
	case "children", "entries":
		c.Path(c.Arg(0))
		return c.NewUnknown("the order of a folder's entries")
	case "chdir":
		dir := c.Abs(c.Path(c.Arg(0)))
		if _, err := os.Stat(dir); err != nil {
			c.raise("Errno::ENOENT", "the folder %s does not exist", dir)
		}
		defer c.chdir(dir)()
		return c.yield(c.Arg(0))
	}
	return nil
}

// globs is Dir.glob for one pattern or a list.
func (c *Call) globs(patterns Value, base string, flags int) Value {
	var found []string
	for _, v := range c.Flatten([]Value{patterns}) {
		pattern := c.Path(v)
		if !GlobFits(pattern) {
			c.exceed("patterns in one glob", MaxGlobs)
		}
		if strings.Contains(pattern, "**") && !c.Thorough {
			c.Skimmed = true
			c.Known(c.NewUnknown("the files that match %s", pattern))
		}
		g := globber{base: base, flags: flags & fnmDotmatch, spend: c.spend}
		found = append(found, g.glob(pattern)...)
	}
	return NewStrings(found)
}
