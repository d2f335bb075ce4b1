package gemfile

import (
	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
)

// Edit returns the text of g's own file, given as UTF-8 with LF line ends, with one gem added or removed.
func (g *Gemfile) Edit(_ []byte, _ ecosystem.Edit) ([]byte, error) {
	return nil, fault.Input("cannot edit Gemfiles yet").At(g.Path, 0)
}
