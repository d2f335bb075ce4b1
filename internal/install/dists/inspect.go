package dists

import (
	"context"
	"maps"
	"path/filepath"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/par"
)

// Inspect does for a Graph what install.Inspector describes.
func (i *Installer) Inspect(ctx context.Context, g *model.Graph) ([]install.Inspection, error) {
	r, err := i.survey(separate(g), nil, nil)
	if err != nil {
		return nil, err
	}
	packages := r.graph.Packages
	found := make([]install.Inspection, len(packages))
	err = par.Range(ctx, len(packages), downloads, func(ctx context.Context, i int) (err error) {
		if rec := r.local.current[packages[i].Name]; rec != nil {
			found[i], err = r.inspectFiles(ctx, &packages[i], rec)
		}
		return err
	})
	return found, err
}

func (r *run) inspectFiles(ctx context.Context, pkg *model.Package, rec *record) (install.Inspection, error) {
	found := install.Inspection{Item: install.Item{Name: plainName(pkg.Name), Version: pkg.Version}}
	sums, allFiles := install.ReadSums(r.local.path(r.local.sumsFile(rec.folder)))
	if !allFiles {
		var err error
		if sums, allFiles, err = r.releasedSums(ctx, pkg); err != nil {
			return found, err
		}
	}
	if !allFiles {
		found.Unchecked = "only its modules were checked, since another program or an older depsolve built it"
	}
	// Later builds may write to its private files, and another distribution's copy may stand for one of the others.
	own, private := setOf(rec.Files), setOf(rec.Private)
	maps.DeleteFunc(sums, func(name string, _ int64) bool { return !own[name] || private[name] })
	found.Edits = sums.Changed(r.Local)
	return found, nil
}

// releasedSums returns the sums of all that a release installs if they can be had with no build. Otherwise
// they are those of the modules that it ships, in both places where a build may put them.
func (r *run) releasedSums(ctx context.Context, pkg *model.Package) (sums install.Sums, allFiles bool, err error) {
	img, _, err := r.imageWithoutBuild(ctx, pkg)
	if err != nil {
		return nil, false, err
	}
	// A cached build is not the one that made these files, and no two builds need agree.
	if img != nil && !img.built {
		sums, err = install.SumsOf(img.tree)
		return sums, true, err
	}
	src, err := r.unpack(ctx, pkg)
	if err != nil {
		return nil, false, err
	}
	shipped, err := install.SumsOf(src.Sub("lib"))
	sums = install.Sums{}
	for name, sum := range shipped {
		if strings.HasSuffix(name, ".pm") {
			sums[libDir+name], sums[r.local.arch+name] = sum, sum
		}
	}
	return sums, false, err
}

func (l *local) sumsFile(folder string) string { return l.meta + folder + "/" + install.SumsName }

// writeSums notes in a built image, which is in dir, what its files hold.
func (b *build) writeSums(dir string) error {
	tree, err := cache.Scan(dir)
	if err != nil {
		return err
	}
	sums, err := install.SumsOf(tree)
	if err != nil {
		return err
	}
	return writeFile(filepath.Join(dir, b.local.sumsFile(folderName(b.pkg))), []byte(sums.Text()), installedMode(false))
}
