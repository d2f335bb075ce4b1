package shards

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/install/link"
	"depsolve/internal/lockfile/shardlock"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/proc"
	"depsolve/internal/textfile"
	"depsolve/internal/version/shardver"
)

// shard is a package on its way into the tree, or already there.
type shard struct {
	*model.Package
	dir     string
	missing bool
	files   *cache.Tree // nil for a path, and for a shard that is there
	commit  string
	spec    *shardyml.Spec
}

// Install implements install.Installer. Nothing in the tree changes until all files are at hand.
func (in *Installer) Install(ctx context.Context, req install.Request) (install.Result, error) {
	packages, err := in.wanted(req.Graph)
	if err != nil {
		return install.Result{}, err
	}
	if err := os.MkdirAll(in.Dir, 0o777); err != nil {
		return install.Result{}, fault.Outside("cannot make %s: %w", in.Dir, err)
	}
	plan, ranScripts, err := in.reconcile(ctx, packages, req.Reinstall)
	if err == nil && ranScripts {
		// A script that calls `shards` installs into this same folder, and may have replaced a locked shard.
		_, _, err = in.reconcile(ctx, packages, install.Reinstall{})
	}
	return install.Result{Plan: plan}, err
}

// reconcile installs those of the packages that the tree lacks, and reports whether that ran any script.
func (in *Installer) reconcile(
	ctx context.Context, packages []*model.Package, reinstall install.Reinstall,
) (*install.Plan, bool, error) {
	tree := ReadTree(in.Dir)
	plan, missing := in.plan(packages, tree, reinstall)
	shards := make([]*shard, len(packages))
	for i, pkg := range packages {
		shards[i] = &shard{Package: pkg, dir: filepath.Join(in.Dir, pkg.Name), missing: missing[pkg.Name]}
	}
	atOnce := parallel
	if len(missing) == 0 {
		atOnce = proc.CPUs() // Nothing will wait, and each worker has to grow a stack for the YAML parser.
	}
	err := par.Each(ctx, shards, atOnce, func(ctx context.Context, s *shard) error { return in.gather(ctx, s, tree) })
	if err != nil {
		return nil, false, err
	}
	ranScripts := false
	if len(missing) > 0 {
		if ranScripts, err = in.add(ctx, in.ordered(shards), tree); err != nil {
			return nil, false, err
		}
	}
	for _, s := range shards {
		if !s.missing {
			in.makeLinkRelative(s)
			if err := in.restoreExecutables(s); err != nil {
				return nil, false, err
			}
		}
		if warning := in.Compiler.Mismatch(ctx, s.Name+" "+shardver.Short(s.Version), s.spec.Crystal); warning != "" {
			in.Env.Report.Warnf("%s", warning)
		}
	}
	return plan, ranScripts, nil
}

// gather finds a shard's files and reads its shard.yml.
func (in *Installer) gather(ctx context.Context, s *shard, tree *Tree) (err error) {
	from := s.dir
	if s.missing {
		if entries, _ := os.ReadDir(s.dir); len(entries) > 0 && !tree.isShard(s.Name) {
			return fault.Unmet("%s is in the way of the shard %s, and is not a shard itself", s.dir, s.Name).
				WithHint("move it, or set SHARDS_INSTALL_PATH to another folder")
		}
		from = in.Sources.Folder(s.Source)
		if s.Source.Kind != model.SourcePath {
			if s.files, s.commit, err = in.Sources.Files(ctx, s.Package); err != nil {
				return err
			}
			from = s.files.Dir
		}
	}
	// What the user has done to an installed shard's shard.yml is no reason to stop.
	s.spec, err = in.Sources.SpecIn(from)
	if err != nil && s.missing {
		return err
	}
	if s.spec == nil {
		s.spec = &shardyml.Spec{}
	}
	return nil
}

// ordered returns the missing shards, dependencies first and otherwise as they are declared.
func (in *Installer) ordered(shards []*shard) []*shard {
	byName, needed := map[string]*shard{}, map[string]bool{}
	for _, s := range shards {
		byName[s.Name] = s
		for _, d := range s.Dependencies {
			needed[d.Name] = true
		}
	}
	names := slices.DeleteFunc(slices.Clone(in.Declared), func(name string) bool { return needed[name] })
	for _, s := range shards {
		names = append(names, s.Name)
	}
	var sorted []*shard
	for _, name := range install.Order(names, func(name string) (needs []string) {
		if s := byName[name]; s != nil {
			for _, d := range s.spec.Dependencies {
				needs = append(needs, d.Name)
			}
		}
		return needs
	}) {
		if s := byName[name]; s != nil && s.missing {
			sorted = append(sorted, s)
		}
	}
	return sorted
}

// add places all the shards at once, then finishes them in order. Scripts run one at a time,
// since those that call `shards` all write to the same lib folder.
func (in *Installer) add(ctx context.Context, shards []*shard, tree *Tree) (ranScripts bool, err error) {
	replacing := false
	for _, s := range shards {
		replacing = tree.forget(s.Name) || replacing
	}
	if replacing {
		if err := tree.save(); err != nil {
			return false, err
		}
	}
	task := in.Env.Report.Start("Installing", len(shards))
	defer task.Done()
	linker := link.New(in.Env.Vars)
	err = par.Each(ctx, shards, parallel, func(_ context.Context, s *shard) error { return in.place(linker, s) })
	if err != nil {
		return false, err
	}
	for _, s := range shards {
		// An earlier script may have installed its own choice of this shard.
		if _, replaced := tree.Shard(s.Name); replaced {
			tree.forget(s.Name)
			if err := errors.Join(tree.save(), in.place(linker, s)); err != nil {
				return false, err
			}
		}
		if in.runsScript(s) {
			if err := tree.save(); err != nil {
				return false, err
			}
			ranScripts, err = true, in.postinstall(ctx, s)
			tree = ReadTree(in.Dir)
		} else if s.spec.Postinstall != "" {
			in.reportSkipped(s)
		}
		if err == nil {
			err = in.installExecutables(s)
		}
		if err != nil {
			return false, errors.Join(err, link.Remove(s.dir), tree.save())
		}
		entry := shardlock.Shard{Name: s.Name, Kind: s.Source.Kind, Location: s.Source.Location, Version: s.Version}
		tree.enter(entry, note{scriptPending: in.defersScript(s)})
		task.Step(s.Name + " " + shardver.Short(s.Version))
	}
	return ranScripts, tree.save()
}

func (in *Installer) place(linker *link.Linker, s *shard) error {
	if s.files == nil {
		return in.linkFolder(s)
	}
	// Old releases of Shards kept their record in such files.
	_ = os.Remove(s.dir + ".sha1")
	if s.Source.Kind == model.SourceHg && textfile.IsFile(filepath.Join(s.files.Dir, ".hgsub")) {
		in.Env.Report.Warnf("%s has Mercurial subrepositories, which are not installed", s.Name)
	}
	return linker.Replace(s.dir, func(dir string) error {
		transfer := linker.Merge
		if s.spec.Postinstall != "" {
			transfer = linker.Copy
		}
		if err := transfer(s.files, dir); err != nil {
			return err
		}
		if err := markCommit(dir, s); err != nil {
			return err
		}
		// Through this link a shard that is built in its own folder finds its dependencies.
		if err := os.Symlink("..", filepath.Join(dir, "lib")); !errors.Is(err, fs.ErrExist) {
			return linkFault(s, err)
		}
		return nil
	})
}

func linkFault(s *shard, err error) error {
	if err == nil {
		return nil
	}
	return fault.Outside("cannot install %s: %w", s.Name, err).
		WithHint("shards need symbolic links; on Windows, turn on Developer Mode")
}
