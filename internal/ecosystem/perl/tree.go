package perl

import (
	"path/filepath"

	"depsolve/internal/textfile"
)

// IsInstalledTree knows the layout of local::lib, which Carton, cpm and cpanm all use.
func (perlEcosystem) IsInstalledTree(dir string) bool {
	return textfile.Exists(filepath.Join(dir, "lib", "perl5"))
}
