package cpan

import (
	"net/url"
	"path"
	"strings"
	"unicode"
)

// Stem returns an archive's name without its folders and extension: "Try-Tiny-0.32".
func Stem(archive string) string {
	name := path.Base(archive)
	for _, extension := range [...]string{".tar.gz", ".tgz", ".tar.bz2", ".tbz", ".tar.z", ".zip", ".tar"} {
		if cut := len(name) - len(extension); cut > 0 && strings.EqualFold(name[cut:], extension) {
			return name[:cut]
		}
	}
	return name
}

// Split returns the distribution and version that an archive is named for. The version is "0" if it has none.
func Split(archive string) (name, version string) {
	stem := strings.TrimSuffix(Stem(archive), "-withoutworldwriteables")
	at := versionStart(stem)
	if at < 0 {
		return stem, "0"
	}
	return strings.TrimSuffix(stem[:at], ".pm"), stem[at+1:]
}

// versionStart finds the separator before the version. Names hold numbers too (Acme-6502-0.77),
// so it prefers the first number with a dot in it, and else takes the last.
func versionStart(stem string) int {
	last := -1
	for i := 1; i < len(stem); i++ {
		if stem[i] != '-' || !startsVersion(stem[i+1:]) {
			continue
		}
		if word, _, _ := strings.Cut(stem[i+1:], "-"); strings.Contains(word, ".") {
			return i
		}
		last = i
	}
	for i := 1; i < len(stem) && last < 0; i++ {
		if (stem[i] == '_' || stem[i] == '.') && startsVersion(stem[i+1:]) && !startsVersion(stem[i-1:]) {
			return i
		}
	}
	return last
}

func startsVersion(text string) bool {
	if text != "" && (text[0] == 'v' || text[0] == 'V') {
		text = text[1:]
	}
	return text != "" && '0' <= text[0] && text[0] <= '9'
}

// IsTrial reports whether a distribution's version marks a release that CPAN does not index.
func IsTrial(version string) bool {
	return strings.Contains(version, "_") || strings.Contains(version, "-TRIAL")
}

// FullPath expands "AUTHOR/X-1.0.tar.gz" to its path under authors/id, "A/AU/AUTHOR/X-1.0.tar.gz".
func FullPath(dist string) string {
	if _, under, ok := strings.Cut(dist, "authors/id/"); ok {
		return under
	}
	if author, _, ok := strings.Cut(dist, "/"); ok && len(author) >= 2 {
		return dist[:1] + "/" + dist[:2] + "/" + dist
	}
	return dist
}

// ValidPath reports whether an archive's path stays under authors/id, and is one harmless word.
func ValidPath(archive string) bool {
	for element := range strings.SplitSeq(archive, "/") {
		if element == "" || element[0] == '.' || element[0] == '-' {
			return false
		}
	}
	return len(archive) <= 1024 && !strings.ContainsFunc(archive, func(c rune) bool {
		return c == '\\' || c == ':' || c == ' ' || !unicode.IsPrint(c)
	})
}

func fileURL(mirror, archive string) string {
	return mirror + (&url.URL{Path: "/authors/id/" + archive}).EscapedPath()
}
