package gemserver

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/parse/gemspec"
	"depsolve/internal/parse/marshal"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/web"
)

func TestGemspecMustBeOfTheReleaseThatWasAskedFor(t *testing.T) {
	for _, other := range []string{"lib-1.0", "app-2.0"} {
		f := newFixture(t, "app 1.0\napp 2.0\nlib 1.0", gemrepo.Legacy)
		spec, err := os.ReadFile(filepath.Join(f.host.Dir, "quick", "Marshal.4.8", other+".gemspec.rz"))
		f.must(err)
		f.answer("/quick/Marshal.4.8/app-1.0.gemspec.rz", http.StatusOK, string(spec))
		f.expectFailure(f.run(), "app", "it describes")
	}
}

func TestDependencyCannotPassForTwo(t *testing.T) {
	const name = "a:>= 0,b"
	if err := new(Release).fill(&gemspec.Spec{Dependencies: []gemspec.Dependency{{Name: name}}}); err == nil {
		t.Error("a gemspec's dependency was let through")
	}
	text := func(s string) string { return `"` + string(rune(len(s)+5)) + s }
	for dependency, want := range map[string]bool{"a": true, name: false} {
		release, err := marshal.Decode("\x04\x08{\x07" + text("number") + text("1") +
			text("dependencies") + "[\x06[\x07" + text(dependency) + text(">= 0"))
		if _, ok := apiRow(release); err != nil || ok != want {
			t.Errorf("%q in the dependency API: %t, %v", dependency, ok, err)
		}
	}
}

func TestInfoThatIsGoneIsForgotten(t *testing.T) {
	f := newFixture(t, "app 1.0", gemrepo.Compact)
	f.expect(f.run(), "app", "1.0")
	f.publish("app 2.0", gemrepo.Legacy)
	for _, f.offline = range []bool{false, true} {
		f.expect(f.run(), "app", "2.0")
	}
}

func TestBrokenVersionsFileDoesNotHideAWorkingIndex(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Compact)
	f.answer("/versions", http.StatusInternalServerError, "")
	s := f.run()
	f.expect(s, "app", sampleApp)
	f.expect(s, "absent", "")
}

func TestVersionsWithoutADigestVouchesForNothing(t *testing.T) {
	if parseVersions("---\napp 1.0 x\n").confirms("app", web.Copy{Validator: web.Validator{ETag: `"x"`}}) {
		t.Error("a cached file was confirmed")
	}
}

func TestMirrorThatAnswersIsNotPassedOver(t *testing.T) {
	mirror, source := newFixture(t, "app 1.0", gemrepo.Compact), newFixture(t, "app 2.0", gemrepo.Compact)
	for _, url := range []string{mirror.url, web.FileURL(mirror.host.Dir)} {
		source.expect(source.pool("BUNDLE_MIRROR__ALL="+url,
			"BUNDLE_MIRROR__ALL__FALLBACK_TIMEOUT=9").Server(source.url), "app", "1.0")
	}
}

func TestRemoteNamesTheIndexAndNoSecret(t *testing.T) {
	for layout, want := range map[gemrepo.Layout]string{gemrepo.Compact: "compact", gemrepo.API: "API",
		gemrepo.Legacy: "Marshal"} {
		f := newFixture(t, sampleGems, layout)
		remote, err := f.pool("BUNDLE_MIRROR__ALL="+f.url,
			"BUNDLE_127__0__0__1=secret").Server("https://gems.invalid").Remote("app")
		f.must(err)
		if found, err := remote.Try(t.Context()); err != nil || !strings.Contains(found, want) {
			t.Errorf("%q, %v", found, err)
		}
		settings := "[{mirror " + f.url + "/ $BUNDLE_MIRROR__ALL} {credentials a token $BUNDLE_127__0__0__1}]"
		if got := fmt.Sprint(remote.Settings); got != settings {
			t.Error(got)
		}
	}
}
