// Package vcs holds what the version control systems share: the rules for addresses, the
// errors, and a cached mirror for the systems that can be read only through their programs.
package vcs

import (
	"errors"
	"strings"
	"unicode"

	"depsolve/internal/archive"
	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/progress"
	"depsolve/internal/redact"
)

var (
	// ErrNotFound is wrapped, in a fault.Unmet, when the remote answered and lacks a ref or commit.
	ErrNotFound = errors.New("not found")
	// ErrNotCached is wrapped, in a fault.Outside, when an offline run needs a fetch.
	ErrNotCached = errors.New("not in the cache")
)

// Missing explains that something, such as "tag v1.0", was not there once all fetching was done.
func Missing(what, url string, offline bool) error {
	if offline {
		return fault.Outside("%s of %s is %w", what, url, ErrNotCached).
			WithHint("run once with the network, without --offline or --local")
	}
	return fault.Unmet("%s was %w in %s", what, ErrNotFound, url)
}

// IsLocal tells a path or file URL from a remote's address.
func IsLocal(url string) bool {
	before, _, found := strings.Cut(strings.TrimSpace(url), ":")
	return !found || len(before) == 1 || strings.ContainsAny(before, `/\`) || strings.EqualFold(before, "file")
}

// LocalPath returns the path that a file URL names on the system goos, and any other address as it is.
// It decodes no %XX.
func LocalPath(goos, url string) string {
	path, isFileURL := strings.CutPrefix(url, "file://")
	if !isFileURL {
		return url
	}
	if strings.HasPrefix(path, "localhost/") {
		path = strings.TrimPrefix(path, "localhost")
	}
	slashBeforeDrive := len(path) > 2 && path[0] == '/' && unicode.IsLetter(rune(path[1])) && path[2] == ':'
	if goos == "windows" && slashBeforeDrive {
		return path[1:]
	}
	return path
}

// CheckURL refuses what a program, or the ssh that it starts, would take for an option or a command.
func CheckURL(url string) error {
	_, rest, hasScheme := strings.Cut(url, "://")
	if !hasScheme {
		rest = url
	}
	host, _, _ := strings.Cut(rest, "/")
	host = strings.TrimPrefix(host[strings.LastIndexByte(host, '@')+1:], "[")
	helper, _, _ := strings.Cut(strings.ToLower(url), ":")
	isOption := strings.HasPrefix(url, "-") || strings.HasPrefix(rest, "-") || strings.HasPrefix(host, "-")
	isCommand := helper == "ext" || helper == "fd"
	if url == "" || isOption || isCommand || strings.ContainsFunc(url, unicode.IsControl) {
		return fault.Input("%q is not the address of a repository", redact.URL(url))
	}
	return nil
}

// Omissions returns the Meta of a checkout's tree: a line for each way in which it is incomplete,
// starting with the symlinks that its closed writer left out.
func Omissions(w *archive.Writer, others ...string) []byte {
	if dropped := w.Dropped(); len(dropped) > 0 {
		links := redact.Line(strings.Join(dropped, ", "))
		others = append([]string{"has symbolic links that lead outside it, which are left out: " + links}, others...)
	}
	return []byte(strings.Join(others, "\n"))
}

// WarnOfOmissions says what a checkout lacks, if anything.
func WarnOfOmissions(report progress.Reporter, url string, tree *cache.Tree) {
	for line := range strings.Lines(string(tree.Meta)) {
		report.Warnf("%s %s", url, strings.TrimSpace(line))
	}
}
