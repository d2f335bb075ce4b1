package install

import "slices"

// Reinstall chooses packages to install although the tree has them. Their files are put back as they were released,
// and they are built anew, whatever builds are cached. The zero value chooses none.
type Reinstall struct {
	All   bool
	Names []string
}

// Any reports whether some package is chosen.
func (r Reinstall) Any() bool { return r.All || len(r.Names) > 0 }

// Has reports whether the named package is chosen.
func (r Reinstall) Has(name string) bool { return r.All || slices.Contains(r.Names, name) }
