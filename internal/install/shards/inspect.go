package shards

import (
	"context"
	"maps"
	"path/filepath"

	"depsolve/internal/cache"
	"depsolve/internal/install"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/par"
)

// sumsFileName is in the folder of a shard whose postinstall script made or changed files.
const sumsFileName = "." + install.SumsName

// Inspect implements install.Inspector.
func (in *Installer) Inspect(ctx context.Context, g *model.Graph) ([]install.Inspection, error) {
	packages, err := in.wanted(g)
	if err != nil {
		return nil, err
	}
	tree, found := ReadTree(in.Dir), make([]install.Inspection, len(packages))
	err = par.Range(ctx, len(packages), parallel, func(ctx context.Context, i int) (err error) {
		if pkg := packages[i]; pkg.Source.Kind != model.SourcePath && tree.Has(pkg) {
			found[i], err = in.inspect(ctx, pkg)
		}
		return err
	})
	return found, err
}

func (in *Installer) inspect(ctx context.Context, pkg *model.Package) (install.Inspection, error) {
	found, dir := install.Inspection{Item: item(pkg)}, filepath.Join(in.Dir, pkg.Name)
	sums, scripted := install.ReadSums(filepath.Join(dir, sumsFileName))
	if !scripted {
		files, _, err := in.Sources.Files(ctx, pkg)
		if err != nil {
			return found, err
		}
		if sums, err = install.SumsOf(files); err != nil {
			return found, err
		}
		// Shards may have run the script, and left no word of what it made.
		spec, _ := in.Sources.SpecIn(files.Dir)
		scripted = spec != nil && spec.Postinstall != ""
	}
	found.Edits = sums.Changed(dir)
	if !scripted {
		sums["lib"], sums[commitFileName] = install.AnyContent, install.AnyContent
		found.Edits = append(found.Edits, sums.Added(dir)...)
	}
	return found, nil
}

// noteScriptedFiles writes down what a shard's folder holds after its script, if that is not what was released.
func noteScriptedFiles(s *shard) error {
	if s.files == nil {
		return nil
	}
	after, err := cache.Scan(s.dir)
	if err != nil {
		return err
	}
	made, err := install.SumsOf(after)
	if err != nil {
		return err
	}
	released, err := install.SumsOf(s.files)
	delete(made, "lib")
	delete(made, commitFileName)
	if err != nil || maps.Equal(made, released) {
		return err
	}
	return link.WriteFile(filepath.Join(s.dir, sumsFileName), made.Text(), 0o666)
}
