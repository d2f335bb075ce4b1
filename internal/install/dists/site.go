package dists

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/proc"
)

// Site is perl's own folders for what is installed later. An image keeps the layout of local/,
// and each of its three parts is placed in one of them.
type Site struct{ Arch, Lib, Bin string }

// SiteOf returns the folders that a plain `make install` would use.
func SiteOf(perl *perlhost.Perl) *Site {
	bin := cmp.Or(perl.Config("installsitescript"), perl.Config("installsitebin"), perl.Config("installscript"))
	return &Site{Arch: perl.Config("installsitearch"), Lib: perl.Config("installsitelib"), Bin: bin}
}

// ActiveLib returns the folder that local::lib, or the user in its manner, has told builders to install into, or "".
func ActiveLib(scope proc.Scope) (string, error) {
	var dir string
	for _, variable := range []string{"PERL_MM_OPT", "PERL_MB_OPT"} {
		words, _ := shellquote.Split(scope.Vars.Get(variable)) // A survey reports words that cannot be split.
		for i, word := range words {
			_, value, joined := strings.Cut(word, "=")
			if !joined && i+1 < len(words) {
				value = words[i+1]
			}
			switch name := optionName(word); {
			case name == "install_base":
				dir = cmp.Or(dir, value)
			case name == "installdirs" && value == "site", strings.Contains(name, "man"):
			case len(withoutPlaces([]string{word})) == 0:
				return "", fault.Input("%s has %s, and depsolve cannot install there", variable, word).
					WithHint("name one folder with INSTALL_BASE, as local::lib does")
			}
		}
	}
	if roots := filepath.SplitList(scope.Vars.Get("PERL_LOCAL_LIB_ROOT")); dir == "" && len(roots) > 0 {
		dir = roots[0]
	}
	if rest, ok := strings.CutPrefix(dir, "~/"); ok {
		dir = filepath.Join(scope.Home(), rest)
	}
	if dir == "" {
		return "", nil
	}
	return scope.Abs(dir), nil
}

// place is where the files that have one prefix in an image go.
type place struct{ prefix, dir string }

// places returns them with the longest prefix first. The last one takes all that is left, unless this is a Site.
func (i *Installer) places(arch string) []place {
	if i.Site == nil {
		return []place{{"", i.Local}}
	}
	return []place{{arch, i.Site.Arch}, {libDir, i.Site.Lib}, {"bin/", i.Site.Bin}}
}

// locate returns the place of a name in an image. A Site has none for a saved archive.
func (l *local) locate(name string) (_ place, found bool) {
	for _, p := range l.places {
		if strings.HasPrefix(name, p.prefix) || name == strings.TrimSuffix(p.prefix, "/") {
			return p, true
		}
	}
	return place{}, false
}

// transfer puts the entries of an image in their places.
func (l *local) transfer(tree *cache.Tree, put func(*cache.Tree, string) error) error {
	if l.places[0].prefix == "" {
		return put(tree, l.dir)
	}
	for _, p := range l.places {
		part := &cache.Tree{Dir: filepath.Join(tree.Dir, p.prefix)}
		for _, entry := range tree.Entries {
			if own, _ := l.locate(entry.Path); own == p && strings.HasPrefix(entry.Path, p.prefix) {
				entry.Path = entry.Path[len(p.prefix):]
				part.Entries = append(part.Entries, entry)
			}
		}
		if len(part.Entries) == 0 {
			continue
		}
		if err := put(part, p.dir); err != nil {
			return err
		}
	}
	return nil
}

// keepsLink reports whether a script's place holds a link to depsolve, and says so. Dockerfiles install Carton or
// cpm before they call it, which would otherwise undo the link.
func (i *Installer) keepsLink(path string) bool {
	there, err := os.Stat(path)
	own, ownErr := os.Stat(i.Program)
	if err != nil || ownErr != nil || !os.SameFile(there, own) {
		return false
	}
	i.Report.Warnf("%s stays a link to depsolve; to get the release's own script, remove the link first", path)
	return true
}

// gatherSite gives what a build installed below its destdir the layout of an image.
func (b *build) gatherSite() error {
	// The folder for compiled modules often lies in the other, so it is set aside first and put in place last.
	aside := b.staged + ".arch"
	moves := [][2]string{{filepath.Join(b.destdir, b.Site.Arch), aside}}
	moves = append(moves, [2]string{filepath.Join(b.destdir, b.Site.Lib), filepath.Join(b.staged, libDir)})
	moves = append(moves, [2]string{aside, filepath.Join(b.staged, b.local.arch)})
	moves = append(moves, [2]string{filepath.Join(b.destdir, b.Site.Bin), filepath.Join(b.staged, "bin")})
	for _, move := range moves {
		if err := os.MkdirAll(filepath.Dir(move[1]), 0o777); err != nil {
			return err
		}
		if err := os.Rename(move[0], move[1]); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	left, err := cache.Scan(b.destdir)
	if err != nil {
		return nil //nolint:nilerr // A release that installs nothing makes no such folder.
	}
	if at := slices.IndexFunc(left.Entries, func(e cache.Entry) bool { return !e.Mode.IsDir() }); at >= 0 {
		b.Report.Warnf("%s has files for places outside perl's folders, such as /%s; those are not installed",
			folderName(b.pkg), left.Entries[at].Path)
	}
	return nil
}

// countPresent takes for installed what another program has put where perl finds it.
func (r *run) countPresent() {
	for name, pkg := range r.packages {
		if r.Present == nil || r.previous[name] != nil || r.reinstall.Has(plainName(name)) || !r.Present(pkg) {
			continue
		}
		// What it needed only to be built is of no more use.
		rec := &record{Name: name, Version: pkg.Version, foreign: true, complete: true}
		rec.Keeps = append(runtimeModules(pkg), "perl")
		r.local.current[name] = rec
	}
}

func runtimeModules(pkg *model.Package) (modules []string) {
	for _, d := range pkg.Dependencies {
		if d.Phase == "" {
			modules = append(modules, d.Module)
		}
	}
	return modules
}
