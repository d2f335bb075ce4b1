package gems

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/archive"
	"depsolve/internal/cache"
	"depsolve/internal/install"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/paths"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// vendorMark is the file by which Bundler knows the folders in vendor/cache that it may remove.
const vendorMark = ".bundlecache"

func isMarked(dir, name string) bool { return textfile.Exists(filepath.Join(dir, name, vendorMark)) }

func (in *installation) vendoredArchive(fullName string) string {
	return filepath.Join(in.Config.CachePath(), fullName+".gem")
}

// Vendor implements install.Installer. It lays vendor/cache out as `bundle cache --all` does.
func (i *Installer) Vendor(ctx context.Context, req install.Request) (install.Result, error) {
	in, err := i.open(ctx, req)
	if err != nil {
		return install.Result{}, err
	}
	for {
		wanted, err := in.choose()
		if err != nil {
			return install.Result{}, err
		}
		rejected := len(in.rejected)
		git := !in.Policy.VendorBySettings || in.Config.Bool("cache_all", true)
		plan, err := vendoring{installation: in, git: git, thorough: true}.run(ctx, wanted)
		if err != nil || len(in.rejected) == rejected {
			return install.Result{Plan: plan}, err
		}
	}
}

// refreshVendored keeps an existing vendor/cache in step with the lock, as `bundle install` does.
func (in *installation) refreshVendored(ctx context.Context, wanted []*gem) error {
	if in.Frozen || in.Config.Frozen() || in.Policy.LeaveVendored {
		return nil
	}
	dir := in.Config.CachePath()
	entries := names(dir)
	hasGit := slices.ContainsFunc(entries, func(name string) bool { return isMarked(dir, name) })
	hasGems := slices.ContainsFunc(entries, func(name string) bool { return strings.HasSuffix(name, ".gem") })
	// Carton keeps its archives in a folder of the same name.
	if !textfile.Exists(dir) || !hasGit && !hasGems && slices.Contains(entries, "authors") {
		return nil
	}
	v := vendoring{installation: in, git: in.Config.Bool("cache_all", hasGit)}
	plan, err := v.run(ctx, wanted)
	if errors.Is(err, web.ErrOffline) {
		in.Env.Report.Warnf("%s is not up to date: %v", dir, err)
		return nil
	}
	if err == nil && len(plan.Missing)+len(plan.Extraneous) > 0 {
		in.Env.Report.Notef("Updated %s: %d added, %d removed",
			paths.Short(in.Env.Dir, dir), len(plan.Missing), len(plan.Extraneous))
	}
	return err
}

// vendoring is one pass over vendor/cache.
type vendoring struct {
	*installation
	git bool // checkouts are vendored too
	// thorough checks the archives that are there already, and passes over variants for another Ruby.
	thorough bool
}

// vendorJob puts one archive or folder into vendor/cache.
type vendorJob struct {
	gems  []*gem
	write func(context.Context) (added bool, err error)

	added bool
	err   error
}

func (v vendoring) run(ctx context.Context, wanted []*gem) (*install.Plan, error) {
	plan := &install.Plan{Dir: v.Config.CachePath()}
	textfile.SweepTemps(plan.Dir)
	jobs := v.jobs(wanted)
	err := par.Range(ctx, len(jobs), maxDownloads, func(ctx context.Context, i int) error {
		job := jobs[i]
		job.added, job.err = job.write(ctx)
		if stopsRun(job.err) {
			return job.err
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	var yanked []*gem
	for _, job := range jobs {
		for _, g := range job.gems {
			switch {
			case errors.Is(job.err, errYanked):
				yanked = append(yanked, g)
			case errors.Is(job.err, errOtherRuby):
				v.rejected[g.Package] = true
			case job.err != nil:
			case job.added:
				plan.Missing = append(plan.Missing, g.item())
			default:
				plan.Present = append(plan.Present, g.item())
			}
		}
	}
	if len(yanked) > 0 {
		return nil, yankedError(yanked)
	}
	return plan, v.prune(plan)
}

func (v vendoring) jobs(wanted []*gem) []*vendorJob {
	allPlatforms := v.Config.Bool("cache_all_platforms", false)
	if allPlatforms {
		wanted = v.withOtherVariants(wanted)
	}
	var jobs []*vendorJob
	checkouts := map[string]*vendorJob{}
	for _, g := range wanted {
		job := &vendorJob{gems: []*gem{g}}
		switch {
		case g.Source.Kind == model.SourceRubygems:
			check := v.thorough && !allPlatforms
			job.write = func(ctx context.Context) (bool, error) { return v.archive(ctx, g, check) }
		case g.Source.Kind == model.SourcePath:
			// One inside the project travels with it. A copy of one outside hides later edits, so it must be asked for.
			if !v.Config.Bool("cache_all", false) || paths.Inside(v.Config.Root(), g.dir) || checkouts[g.dir] != nil {
				continue
			}
			checkouts[g.dir] = job
			job.write = func(context.Context) (bool, error) { return true, v.folder(g.dir) }
		case !v.git || g.inPlace:
			continue
		default:
			name := gemsource.DirName(g.Source)
			if first := checkouts[name]; first != nil {
				first.gems = append(first.gems, g)
				continue
			}
			checkouts[name] = job
			job.write = func(ctx context.Context) (bool, error) { return v.checkout(ctx, name, job.gems) }
		}
		jobs = append(jobs, job)
	}
	return jobs
}

// withOtherVariants adds every locked archive and commit that this machine does not use.
func (v vendoring) withOtherVariants(wanted []*gem) []*gem {
	all, used := slices.Clone(wanted), map[*model.Package]bool{}
	for _, g := range wanted {
		used[g.Package] = true
	}
	for i := range v.Graph.Packages {
		pkg := &v.Graph.Packages[i]
		if _, local := v.Folders.Local(pkg.Source); !used[pkg] && !local && pkg.Name != "bundler" {
			all = append(all, &gem{Package: pkg, platform: gemver.ParsePlatform(pkg.Platform).Suffix()})
		}
	}
	return all
}

func (v vendoring) archive(ctx context.Context, g *gem, check bool) (added bool, err error) {
	if err := archive.SafeName("gem", g.fullName()); err != nil {
		return false, err
	}
	if !check && (textfile.Exists(v.vendoredArchive(g.fullName())) || g.defaultGem && !g.present) {
		return false, nil
	}
	u, err := v.obtain(ctx, g)
	if err == nil && check {
		// The machine that installs may have another Ruby, so a gem with no other variant is vendored as it is.
		if refusal := v.accept(g, u); errors.Is(refusal, errOtherRuby) {
			return false, refusal
		} else if refusal != nil {
			v.Env.Report.Warnf("%v", refusal)
		}
	}
	if errors.Is(err, errDefaultGem) {
		v.Env.Report.Warnf("%s is part of Ruby and no source has it, so it is not vendored", g)
	}
	if err != nil {
		return false, err
	}
	path := v.vendoredArchive(u.FullName)
	if digest, err := web.HashFile(path); err == nil && digest == u.digest {
		return false, nil
	}
	return true, link.CopyFile(u.archivePath(), path)
}

func (v vendoring) checkout(ctx context.Context, name string, gems []*gem) (added bool, err error) {
	if err := archive.SafeName("checkout", name); err != nil {
		return false, err
	}
	dest := filepath.Join(v.Config.CachePath(), name)
	// Like `bundle cache`, this turns a bare repository into the files that every other Bundler can read.
	converts := v.thorough && gemsource.IsBare(dest)
	if textfile.Exists(dest) && !converts {
		return false, nil
	}
	e, err := v.openExport(ctx, gems)
	if err != nil {
		return false, err
	}
	return true, v.vendorFolder(dest, func(dir string) error { return e.write(v.linker, dir, true) })
}

func (v vendoring) folder(source string) error {
	files, err := cache.Scan(source)
	if err != nil {
		return err
	}
	files.Entries = slices.DeleteFunc(files.Entries, func(e cache.Entry) bool {
		return e.Path == ".git" || strings.HasPrefix(e.Path, ".git/")
	})
	dest := filepath.Join(v.Config.CachePath(), filepath.Base(source))
	return v.vendorFolder(dest, func(dir string) error { return v.linker.Copy(files, dir) })
}

func (v vendoring) vendorFolder(dest string, fill func(dir string) error) error {
	return v.linker.Replace(dest, func(dir string) error {
		if err := fill(dir); err != nil {
			return err
		}
		return link.WriteFile(filepath.Join(dir, vendorMark), "", 0o666)
	})
}

// prune removes the archives and marked folders that the lock no longer names.
func (v vendoring) prune(plan *install.Plan) error {
	if v.Config.Bool("no_prune", false) {
		return nil
	}
	locked := newLockedNames(v.Graph)
	for _, pkg := range v.Graph.Packages {
		if dir, local := v.Folders.Local(pkg.Source); local {
			locked.checkouts[filepath.Base(dir)] = true
		}
	}
	for _, name := range names(plan.Dir) {
		fullName, isArchive := strings.CutSuffix(name, ".gem")
		outdated := !locked.hasRelease(fullName)
		if !isArchive {
			outdated = !locked.checkouts[name] && isMarked(plan.Dir, name)
		}
		if !outdated {
			continue
		}
		if err := link.Remove(filepath.Join(plan.Dir, name)); err != nil {
			return err
		}
		item, ok := splitFullName(fullName)
		if !ok {
			item.Name = fullName
		}
		plan.Extraneous = append(plan.Extraneous, item)
	}
	return nil
}
