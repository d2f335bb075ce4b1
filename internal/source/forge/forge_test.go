package forge

import (
	"testing"

	"depsolve/internal/model"
)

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

func TestExpand(t *testing.T) {
	for written, want := range map[model.Source]string{
		{Kind: "codeberg", Location: "Ann/A"}:                  "git https://codeberg.org/ann/a.git",
		{Kind: "git", Location: "git://www.GitHub.com/Ann/B"}:  "git https://github.com/ann/b.git",
		{Kind: "hg", Location: "https://www.github.com/Ann/B"}: "hg https://www.github.com/Ann/B",
	} {
		if got := Expand(written).String(); got != want {
			t.Errorf("Expand(%v) = %s, want %s", written, got, want)
		}
	}
}

func TestShorthandsRoundTrip(t *testing.T) {
	for _, f := range forges {
		got := Shorten(Expand(model.Source{Kind: f.shorthand, Location: "Owner/Repo.cr", Tag: "v1"}))
		if got != (model.Source{Kind: f.shorthand, Location: "owner/repo.cr", Tag: "v1"}) {
			t.Errorf("%s came back as %+v", f.shorthand, got)
		}
	}
}
