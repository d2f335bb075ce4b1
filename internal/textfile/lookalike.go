package textfile

import (
	"fmt"
	"os"
	"strings"
)

// LookAlike describes a character that editors and web pages put in place of an ASCII one, in words
// that fit after "found": `a curly quote (“, U+201C) where " belongs`. For any other it returns "".
func LookAlike(r rune) string {
	visible := func(name, plain string) string {
		return fmt.Sprintf("%s (%c, U+%04X) where %s belongs", name, r, r, plain)
	}
	switch {
	case strings.ContainsRune("“”„‟″«»", r):
		return visible("a curly quote", `"`)
	case strings.ContainsRune("‘’‚‛′´", r):
		return visible("a curly quote", "'")
	case r >= '\u2010' && r <= '\u2015', r == '\u2212':
		return visible("a typographic dash", "-")
	case r == '\u02DC', r == '\u223C', r == '\u301C':
		return visible("a typographic tilde", "~")
	case r == '≥':
		return visible("a mathematical sign", ">=")
	case r == '≤':
		return visible("a mathematical sign", "<=")
	case r >= '\uFF01' && r <= '\uFF5E':
		return visible("a full-width character", string(r-'\uFF01'+'!'))
	case r == '\u00A0', r == '\u2007', r == '\u202F':
		return fmt.Sprintf("a non-breaking space (U+%04X) where a plain space belongs", r)
	case r >= '\u2000' && r <= '\u200A', r == '\u205F', r == '\u3000':
		return fmt.Sprintf("a typographic space (U+%04X) where a plain space belongs", r)
	case r >= '\u200B' && r <= '\u200F', r == '\u2060', r == '\uFEFF', r == '\u00AD':
		return fmt.Sprintf("an invisible character (U+%04X)", r)
	}
	return ""
}

// FindLookAlike returns LookAlike's words for the first such character in text, or "".
func FindLookAlike(text string) string {
	for _, r := range text {
		if r >= 0x80 {
			if words := LookAlike(r); words != "" {
				return words
			}
		}
	}
	return ""
}

// WrongCase returns the name of the file in dir that differs from name only in case.
// It returns "" if there is none, or if name itself is there.
func WrongCase(dir, name string) string {
	entries, _ := os.ReadDir(dir)
	found := ""
	for _, entry := range entries {
		if entry.Name() == name {
			return ""
		}
		if found == "" && !entry.IsDir() && strings.EqualFold(entry.Name(), name) {
			found = entry.Name()
		}
	}
	return found
}
