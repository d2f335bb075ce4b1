package crystal_test

import "testing"

func TestFormatLockUndoesNothingThatShardsWrote(t *testing.T) {
	lock := func(mark, user, version string) string {
		return "version: 2.0\nshards:\n  a:" + mark + "\n    git: https://" + user + "example.com/a.git\n" +
			"    version: " + version + "\n\n"
	}
	const legacy = "version: 1.0\nshards: {a: {git: https://example.com/a.git, commit: abc123}}\n"
	plain, newer := lock("", "", "1.0"), lock("", "", "1.1")
	secret, marked := lock("", "me:old@", "1.0"), lock(" # Overridden", "", "1.0")
	for name, c := range map[string]struct{ user, previous, next, want string }{
		"credentials are not added": {"me:new@", plain, newer, newer},
		"but follow shard.yml":      {"me:new@", secret, newer, lock("", "me:new@", "1.1")},
		"also out of the lock":      {"", secret, plain, plain},
		"a mark alone is no change": {"", marked, plain, marked},
		"an unread commit stays":    {"", legacy, legacy, legacy},
	} {
		dir := t.TempDir()
		manifest := spec("app", "1", `a: {git: "https://`+c.user+`example.com/a.git"}`)
		writeFiles(t, dir, map[string]string{"shard.yml": manifest})
		p := openIn(t, dir)
		g, err := p.ParseLock([]byte(c.next))
		must(t, err)
		if got, err := p.FormatLock(g, []byte(c.previous)); string(got) != c.want {
			t.Errorf("%s: %v\n%s", name, err, got)
		}
	}
}
