// Package forge spells the addresses of repositories on the well-known hosts as Shards does.
package forge

import "strings"

var forges = [...]struct{ key, host string }{
	{"github", "github.com"},
	{"gitlab", "gitlab.com"},
	{"bitbucket", "bitbucket.com"},
	{"codeberg", "codeberg.org"},
}

// Expand returns the URL of a shorthand such as ("github", "Owner/Repo"), if key names a forge.
func Expand(key, repository string) (url string, ok bool) {
	for _, f := range forges {
		if f.key == key {
			return "https://" + f.host + "/" + strings.ToLower(repository) + ".git", true
		}
	}
	return "", false
}

// Shorten is the reverse of Expand, for any URL that Normalize makes canonical.
func Shorten(url string) (key, repository string, ok bool) {
	url = Normalize(url)
	for _, f := range forges {
		if rest, found := strings.CutPrefix(url, "https://"+f.host+"/"); found {
			repository, ok = strings.CutSuffix(rest, ".git")
			return f.key, repository, ok
		}
	}
	return "", "", false
}

// Normalize gives a git, http or https URL on a forge its one spelling: https, lower case,
// no "www." and ending in ".git". Any other address, ssh included, is returned as it is.
func Normalize(url string) string {
	scheme, rest, _ := strings.Cut(url, "://")
	if scheme = strings.ToLower(scheme); scheme != "git" && scheme != "http" && scheme != "https" {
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
