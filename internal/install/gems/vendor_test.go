package gems

import (
	"errors"
	"strings"
	"testing"

	"depsolve/internal/web"
)

func TestVendorPrunes(t *testing.T) {
	for setting, outdated := range map[string]string{"": "!", "BUNDLE_NO_PRUNE=true": ""} {
		p := newProject(t, "a 1", strings.Fields(setting)...)
		for _, file := range []string{"a-0.gem", "a-1-java.gem", "old-0123/" + vendorMark, "mine/file", "README"} {
			p.write("vendor/cache/"+file, "")
		}
		_, err := p.installer().Vendor(t.Context(), p.Request)
		p.must(err)
		p.expect("vendor/cache/a-1.gem", "vendor/cache/a-1-java.gem", "vendor/cache/mine/file", "vendor/cache/README")
		p.expect(outdated+"vendor/cache/a-0.gem", outdated+"vendor/cache/old-0123")
	}
}

func TestVendorChecksTheArchivesThatAreThere(t *testing.T) {
	p := newProject(t, "a 1")
	p.putArchive("vendor/cache/a-1.gem", "a 1\n  exe other")
	if _, err := p.installer().Vendor(t.Context(), p.Request); !errors.Is(err, web.ErrChecksum) {
		t.Errorf("got %v", err)
	}
}

func TestInstallKeepsVendorCacheCurrent(t *testing.T) {
	for name, tc := range map[string]struct {
		file, setting string
		frozen        bool
		want          string
	}{
		"with archives":    {file: "vendor/cache/b-1.gem", want: "vendor/cache/a-1.gem"},
		"not when frozen":  {file: "vendor/cache/b-1.gem", frozen: true, want: "!vendor/cache/a-1.gem"},
		"nor by a setting": {file: "vendor/cache/b-1.gem", setting: "BUNDLE_FROZEN=1", want: "!vendor/cache/a-1.gem"},
		"not Carton's":     {file: "vendor/cache/authors/x", want: "!vendor/cache/a-1.gem"},
		"not if absent":    {file: "vendor/other", want: "!vendor/cache"},
	} {
		t.Run(name, func(t *testing.T) {
			p := newProject(t, "a 1", strings.Fields(tc.setting)...)
			p.write(tc.file, "")
			p.Frozen = tc.frozen
			p.mustInstall()
			p.expect(tc.want)
		})
	}
}

func TestVendorTakesAGemForAnotherRuby(t *testing.T) {
	p := newProject(t, "a 1\n  ruby >= 9")
	_, err := p.installer().Vendor(t.Context(), p.Request)
	p.must(err)
	p.expect("vendor/cache/a-1.gem")
}
