// Package forge spells the addresses of repositories on the well-known hosts as Shards does.
package forge

import (
	"strings"

	"depsolve/internal/model"
)

var forges = [...]struct {
	shorthand model.SourceKind
	host      string
}{
	{"github", "github.com"},
	{"gitlab", "gitlab.com"},
	{"bitbucket", "bitbucket.com"},
	{"codeberg", "codeberg.org"},
}

// Expand turns a source as it was written, such as github "Owner/Repo", into the one that a lock names.
func Expand(source model.Source) model.Source {
	if source.Kind == model.SourceGit {
		source.Location = Normalize(source.Location)
	}
	for _, f := range forges {
		if f.shorthand == source.Kind {
			source.Kind = model.SourceGit
			source.Location = "https://" + f.host + "/" + strings.ToLower(source.Location) + ".git"
		}
	}
	return source
}

// Shorten is Expand, except that it spells a repository on a forge with that forge's shorthand.
func Shorten(source model.Source) model.Source {
	source = Expand(source)
	for _, f := range forges {
		path, onForge := strings.CutPrefix(source.Location, "https://"+f.host+"/")
		repository, plain := strings.CutSuffix(path, ".git")
		if source.Kind == model.SourceGit && onForge && plain {
			source.Kind, source.Location = f.shorthand, repository
		}
	}
	return source
}

// Normalize gives a git, http or https URL on a forge its one spelling: https, lower case,
// no "www." and ending in ".git". Any other address, ssh included, is returned as it is.
func Normalize(url string) string {
	scheme, rest, _ := strings.Cut(url, "://")
	scheme = strings.ToLower(scheme)
	if scheme != "git" && scheme != "http" && scheme != "https" {
		return url
	}
	rest, query := cutBefore(rest, "?#")
	authority, path := cutBefore(rest, "/")
	user := authority[:strings.LastIndexByte(authority, '@')+1]
	host, port := cutBefore(authority[len(user):], ":")
	host = strings.TrimPrefix(strings.ToLower(host), "www.")
	for _, f := range forges {
		if f.host == host {
			return "https://" + user + host + port + strings.TrimSuffix(strings.ToLower(path), ".git") + ".git" + query
		}
	}
	return url
}

func cutBefore(s, chars string) (before, rest string) {
	if i := strings.IndexAny(s, chars); i >= 0 {
		return s[:i], s[i:]
	}
	return s, ""
}
