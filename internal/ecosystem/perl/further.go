package perl

import (
	"path/filepath"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/lockfile/snapshot"
	"depsolve/internal/proc"
	"depsolve/internal/source/cpan"
	"depsolve/internal/textfile"
)

// LooksLikeManifest takes cpanfile.dev, cpanfile-docs, cpanfile_ci and worker.cpanfile.
func (perlEcosystem) LooksLikeManifest(name string) bool {
	switch filepath.Ext(name) {
	case "." + manifestName:
		return true
	case ".snapshot", ".orig", ".bak", ".rej", ".swp", ".tt", ".example", ".sample", ".md":
		return false
	}
	rest, ok := strings.CutPrefix(name, manifestName)
	return ok && strings.IndexAny(rest, ".-_") == 0 && !strings.HasSuffix(name, "~")
}

// StandsAlone takes a file that has a snapshot. Any other is most often a list for `cpanm --cpanfile`,
// which nobody means to lock.
func (perlEcosystem) StandsAlone(path string) bool { return textfile.IsFile(path + ".snapshot") }

// Select names a further cpanfile as Carton is told of it. A library's build script is no cpanfile, and is not named.
func (perlEcosystem) Select(vars proc.Environ, manifest string) proc.Environ {
	if isLibraryFile(manifest) {
		return vars
	}
	return vars.Set("PERL_CARTON_CPANFILE", manifest)
}

// requireRoomInLocal fails if a run on both a further cpanfile and the usual one would have them replace each other's
// releases in local/, which holds one release of a distribution. While versions are being chosen, the usual
// snapshot may be about to change too, and so says nothing.
func (p *project) requireRoomInLocal(req install.Request) error {
	if !p.opts.SharesFolder || !p.secondary() || req.Solved {
		return nil
	}
	path := filepath.Join(p.dir, manifestName+".snapshot")
	text, _, _ := textfile.Read(path)
	usual, _ := snapshot.Parse(path, text) // The run on the usual cpanfile reports a snapshot that cannot be read.
	own := req.Graph.ByName()
	for _, d := range usual {
		name, version := cpan.Split(d.Pathname)
		if locked := own[name]; len(locked) == 1 && locked[0].Version != version {
			file := filepath.Base(p.file.Path)
			return fault.Unmet("%s needs %s %s, but the cpanfile beside it needs %s, and local/ can hold only one",
				file, name, locked[0].Version, version).
				WithHint("lock both at one version, or run `depsolve install --cpanfile %s --path DIR`", file)
		}
	}
	return nil
}
