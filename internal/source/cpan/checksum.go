package cpan

import (
	"context"

	"depsolve/internal/model"
)

// Checksum returns that of a release's verified archive, as a Package holds it, without unpacking it.
func (s *Source) Checksum(ctx context.Context, pkg *model.Package) (string, error) {
	file, err := s.fetch(ctx, pkg)
	return digestPrefix + file.SHA256, err
}
