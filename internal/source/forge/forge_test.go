package forge

import "testing"

func TestNormalize(t *testing.T) {
	for url, want := range map[string]string{
		"git://WWW.GitHub.com/Owner/Repo":  "https://github.com/owner/repo.git",
		"HTTP://codeberg.org/a/B.GIT":      "https://codeberg.org/a/b.git",
		"https://Me:Pw@gitlab.com/A/b/c":   "https://Me:Pw@gitlab.com/a/b/c.git",
		"git@github.com:Owner/Repo":        "git@github.com:Owner/Repo",
		"ssh://git@github.com/Owner/Repo":  "ssh://git@github.com/Owner/Repo",
		"https://github.com.example/A/b":   "https://github.com.example/A/b",
		"https://github.com@example.com/A": "https://github.com@example.com/A",
	} {
		if got := Normalize(url); got != want {
			t.Errorf("Normalize(%q) = %q, want %q", url, got, want)
		}
	}
}

func TestShorthandsRoundTrip(t *testing.T) {
	for _, f := range forges {
		url, _ := Expand(f.key, "Owner/Repo.cr")
		if key, repository, ok := Shorten(url); !ok || key != f.key || repository != "owner/repo.cr" {
			t.Errorf("Shorten(%q) = %q, %q, %v", url, key, repository, ok)
		}
	}
}
