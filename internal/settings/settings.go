// Package settings reads depsolve's own settings for a project: DEPSOLVE_* variables, else
// the file .depsolve.yml. The file holds only what a team must agree on, and nothing that
// names a host or a folder, since it may come with a stranger's pull request.
package settings

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/paths"
	"depsolve/internal/proc"
	"depsolve/internal/textfile"
)

// FileName is the settings file, beside the manifests.
const FileName = ".depsolve.yml"

// Settings are one project's.
type Settings struct {
	// NativeLockOnly turns depsolve.lock off.
	NativeLockOnly bool
	// StrictLocks makes a frozen run stop when the native lock has moved on from depsolve.lock.
	StrictLocks bool
	Cooldown    model.Cooldown
	Audit       Audit
	Licenses    Licenses
	Layout      Layout
}

// keys are spelt as in the file. The variable is the key in capitals after DEPSOLVE_.
var keys = []string{
	"native_lock_only", "strict_locks", "cooldown", "cooldown_exempt", "audit_severity", "licenses_exempt",
}

// Load reads the settings of a manifest in dir, which is top or lies below it.
// Each folder on the way may have a file, and of two values the one nearer to dir wins.
func Load(vars proc.Environ, top, dir string) (Settings, error) {
	var files []string
	for dir := range paths.Upward(dir) {
		files = append(files, filepath.Join(dir, FileName))
		if dir == top {
			break
		}
	}
	var s Settings
	for _, file := range slices.Backward(files) {
		if err := s.readFile(file); err != nil {
			return s, err
		}
	}
	for _, key := range keys {
		variable := "DEPSOLVE_" + strings.ToUpper(key)
		if value := vars.Get(variable); value != "" {
			if err := s.set(key, value); err != nil {
				return s, err.At("$"+variable, 0)
			}
		}
	}
	return s, nil
}

func (s *Settings) readFile(path string) error {
	text, _, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var doc yaml.Node
	if err := yaml.Unmarshal(text, &doc); err != nil {
		line, cause := textfile.ExplainYAML(text, err)
		return fault.Input("not valid YAML: %s", cause).At(path, line).
			WithHint("write each setting as `key: value`, and indent with spaces")
	}
	if len(doc.Content) == 0 {
		return nil
	}
	root := doc.Content[0]
	resolveAliases(root)
	if root.Kind != yaml.MappingNode {
		return lookAlike(fault.Input("expected lines of `key: value`"), root.Value).At(path, root.Line)
	}
	for i := 0; i < len(root.Content); i += 2 {
		key, value := root.Content[i], root.Content[i+1]
		if slices.Contains(structuredKeys, key.Value) {
			if err := s.setStructured(path, key, value); err != nil {
				return err
			}
			continue
		}
		words := []string{value.Value}
		for _, item := range value.Content {
			words = append(words, item.Value)
		}
		text := strings.TrimPrefix(strings.Join(words, ","), ",")
		if err := s.set(key.Value, text); err != nil {
			return lookAlike(err, key.Value+text).At(path, key.Line)
		}
	}
	return nil
}

// resolveAliases puts the node that each alias names in its place. It copies nothing, so aliases cannot multiply.
func resolveAliases(node *yaml.Node) {
	for i, child := range node.Content {
		if child.Alias != nil {
			node.Content[i] = child.Alias
		} else {
			resolveAliases(child)
		}
	}
}

// lookAlike replaces the hint of err if text has a typographic character in place of a plain one.
func lookAlike(err *fault.Error, text string) *fault.Error {
	if found := textfile.FindLookAlike(text); found != "" {
		return err.WithHint("found %s", found)
	}
	return err
}

func (s *Settings) set(key, value string) *fault.Error {
	switch key {
	case "native_lock_only":
		on, err := parseBool(value)
		s.NativeLockOnly = on
		return err
	case "strict_locks":
		on, err := parseBool(value)
		s.StrictLocks = on
		return err
	case "cooldown":
		days, err := strconv.Atoi(strings.TrimSpace(value))
		if err != nil || days < 0 {
			return fault.Input("%q is not a number of days", value).
				WithHint("give a whole number; 0 turns the cooldown off")
		}
		s.Cooldown.Days, s.Cooldown.Set = days, true
	case "cooldown_exempt":
		if textfile.FindLookAlike(value) != "" {
			return fault.Input("%q is not a list of package names", value)
		}
		s.Cooldown.Exempt = splitNames(value)
	case "audit_severity":
		return s.Audit.setSeverity(value)
	case "licenses_exempt":
		s.Licenses.Exempt = splitNames(value)
	default:
		return fault.Input("unknown setting %q", key).
			WithHint("the settings are %s", strings.Join(slices.Concat(keys, structuredKeys), ", "))
	}
	return nil
}

// splitNames reads a list that is separated by commas or white space.
func splitNames(value string) []string { return strings.Fields(strings.ReplaceAll(value, ",", " ")) }

// Switch reads a variable that is on or off. One that is unset or empty is off.
func Switch(vars proc.Environ, variable string) (bool, error) {
	on, err := parseBool(vars.Get(variable))
	if err != nil {
		return false, err.At("$"+variable, 0)
	}
	return on, nil
}

func parseBool(value string) (bool, *fault.Error) {
	switch strings.ToLower(strings.TrimSpace(value)) {
	case "1", "true", "yes", "on":
		return true, nil
	case "", "0", "false", "no", "off":
		return false, nil
	}
	return false, fault.Input("%q is neither true nor false", value).WithHint("write true or false")
}
