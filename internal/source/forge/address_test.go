package forge

import "testing"

func TestSplit(t *testing.T) {
	for address, want := range map[string]string{
		"https://me:pw@WWW.Example.org:8443/Own/Repo.git/?x": "example.org Own/Repo",
		"git@example.org:own/repo.git":                       "example.org own/repo",
		"ssh://git@example.org:22/own/repo":                  "example.org own/repo",
		"example.org/own/repo":                               "example.org own/repo",
		"file:///srv/repo":                                   " srv/repo",
		"../repo":                                            " ../repo",
		"/srv/repo":                                          " /srv/repo",
	} {
		if host, path := Split(address); host+" "+path != want {
			t.Errorf("Split(%q) = %q, %q", address, host, path)
		}
	}
}
