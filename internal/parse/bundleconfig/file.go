package bundleconfig

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"depsolve/internal/fault"
	"depsolve/internal/textfile"
)

// MaxLines bounds a settings file, whose size textfile bounds. The format has no nesting.
const MaxLines = 100_000

func absent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

func readFile(path string) (map[string]string, error) {
	if path == "" {
		return nil, nil
	}
	text, _, err := textfile.Read(path)
	if absent(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return parse(path, string(text))
}

// parse reads a settings file. It looks like YAML, but Bundler reads it a line at a time,
// decodes no escapes and passes over lines that are not pairs.
func parse(path, text string) (map[string]string, error) {
	values := map[string]string{}
	number := 0
	for line := range strings.Lines(text) {
		if number++; number > MaxLines {
			return nil, fault.Input("more than %d lines", MaxLines).At(path, 0)
		}
		key, value, ok := splitLine(line)
		suspect := line
		if ok {
			// Within a value only a first character can be a quote or a space gone wrong.
			suspect = key + value[:min(len(value), len("“"))]
		}
		if found := textfile.FindLookAlike(suspect); found != "" && !isComment(line) {
			return nil, fault.Input("found %s", found).At(path, number)
		}
		if ok {
			values[key] = value
		}
	}
	return values, nil
}

func isComment(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "#") }

// splitLine returns a line's key, spelled as Key does, and its value.
func splitLine(line string) (key, value string, ok bool) {
	line = strings.Trim(line, " \t\r\n")
	if isComment(line) {
		return "", "", false
	}
	for i := 1; i+1 < len(line); i++ {
		if line[i] == ':' && (line[i+1] == ' ' || line[i+1] == '\t') {
			key, value, ok = line[:i], strings.TrimLeft(line[i+1:], " \t"), true
			break
		}
	}
	if !ok || strings.Contains(key, "#") {
		return "", "", false
	}
	key = unquote(key)
	if strings.Contains(key, "://") && !strings.HasSuffix(key, "__FALLBACK_TIMEOUT") {
		key = withSlash(key)
	}
	return escapeKey(key), unquote(value), true
}

func unquote(value string) string {
	if value != "" && (value[0] == '"' || value[0] == '\'') {
		if end := strings.LastIndexByte(value, value[0]); end > 0 && (end == len(value)-1 || isComment(value[end+1:])) {
			return value[1:end]
		}
	}
	if before, _, found := strings.Cut(value, "#"); found && before != "" {
		return strings.TrimSpace(before)
	}
	return value
}

// Change is a new value for a setting. An empty value removes the setting.
type Change struct {
	Name  string
	Value string
	// Blank writes the empty value, which hides those of the weaker levels.
	Blank bool
}

// Check refuses a value that Bundler would read back from its file as another.
func Check(changes []Change) error {
	for _, change := range changes {
		if strings.ContainsAny(change.Value, "\r\n#") {
			return fault.Input("%s cannot be %q: Bundler's settings cannot hold a line break or a #",
				change.Name, change.Value)
		}
	}
	return nil
}

// Apply returns the Config as it will be once the changes are saved, even where the files are ignored.
func (c *Config) Apply(changes []Change) *Config {
	next := *c
	next.values[levelProject] = maps.Clone(c.values[levelProject])
	c = &next
	for _, change := range changes {
		delete(c.values[levelProject], Key(change.Name))
		if change.Value != "" || change.Blank {
			c = c.Override(change.Name, change.Value)
		}
	}
	return c
}

// Save makes the changes in the project's file, keeping its other lines, its encoding and its
// line ends. It writes nothing when the file already says so. The Config itself stays as it is.
func (c *Config) Save(changes []Change) error { return save(c.projectFile, changes) }

func save(file string, changes []Change) error {
	if err := Check(changes); err != nil {
		return err
	}
	text, style, err := textfile.Read(file)
	if absent(err) {
		text = []byte("---\n")
	} else if err != nil {
		return err
	}
	edited := edit(string(text), changes)
	if edited == string(text) {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(file), 0o777); err != nil {
		return err
	}
	return textfile.WriteFile(file, style.Encode([]byte(edited)))
}

func edit(text string, changes []Change) string {
	for _, change := range changes {
		key, quote := Key(change.Name), `"`
		if strings.ContainsAny(change.Value, `"\`) {
			quote = "'"
		}
		entry := key + ": " + quote + change.Value + quote + "\n"
		written := change.Value == "" && !change.Blank
		var out strings.Builder
		for line := range strings.Lines(text) {
			switch name, value, _ := splitLine(line); {
			case name != key:
				out.WriteString(line)
			case written:
			case value == change.Value:
				out.WriteString(line)
				written = true
			default:
				out.WriteString(entry)
				written = true
			}
		}
		if text = out.String(); !written {
			if text != "" && !strings.HasSuffix(text, "\n") {
				text += "\n"
			}
			text += entry
		}
	}
	return text
}
