package forge

import "strings"

// Split returns the host, in lower case, and the path of a repository's address in any spelling: a URL,
// git@host:path or host/path. It leaves out the user, the port and ".git". A local folder has no host.
func Split(address string) (host, path string) {
	_, rest, isURL := strings.Cut(address, "://")
	if !isURL {
		rest = strings.Replace(address, ":", "/", 1)
	}
	rest, _ = cutBefore(rest, "?#")
	host, path, _ = strings.Cut(rest, "/")
	host, _ = cutBefore(host[strings.LastIndexByte(host, '@')+1:], ":")
	if !isURL && (len(host) <= 1 || host[0] == '.') {
		return "", address // a relative path, or a drive of Windows
	}
	return strings.TrimPrefix(strings.ToLower(host), "www."), strings.TrimSuffix(strings.Trim(path, "/"), ".git")
}
