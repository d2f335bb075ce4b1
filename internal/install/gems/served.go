package gems

import (
	"context"
	"os"

	"depsolve/internal/fault"
	"depsolve/internal/install/link"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/textfile"
)

// installServed installs a gem that comes as a .gem file.
func (r *run) installServed(ctx context.Context, t *task) error {
	var u *unpacked
	err := limited(ctx, r.downloads, func() (err error) {
		u, err = r.obtain(ctx, t.gem)
		return err
	})
	if err != nil {
		return err
	}
	if err := r.accept(t.gem, u); err != nil {
		return err
	}
	if err := r.checkSignature(ctx, t.gem, u); err != nil {
		return err
	}
	t.digest, t.message = u.digest, u.Message
	r.home.locate(t.gem, u.stub())
	// A specification that is there belongs to a damaged installation, and would vouch for this one too early.
	if err := removeFile(r.home.specFile(u.FullName)); err != nil {
		return err
	}
	files := u.tree.Sub(filesFolder)
	t.written = append(t.written, t.dir)
	if len(u.Extensions) == 0 {
		return limited(ctx, r.disk, func() error {
			if err := r.linker.Place(files, t.dir); err != nil {
				return err
			}
			return r.register(t, u)
		})
	}
	return r.extend(ctx, t, &build{
		contents: u.contents, digest: u.digest, root: t.dir, dir: t.dir, outputs: r.home.extensionDirs(u.FullName),
		sources: files,
		prepare: func(private bool) error {
			if private {
				return r.linker.Replace(t.dir, func(dir string) error { return r.linker.Copy(files, dir) })
			}
			return r.linker.Place(files, t.dir)
		},
		finish: func() error { return r.register(t, u) },
	})
}

// accept checks a gem against the lock and the Ruby.
func (in *installation) accept(g *gem, u *unpacked) error {
	if unmet := in.unmetRequirement(g.Name, u.Ruby, u.RubyGems); unmet != "" {
		if g.replaceable {
			in.Env.Report.Notef("Skipping %s, which %s", g, unmet)
			return errOtherRuby
		}
		err := fault.Unmet("%s %s", g, unmet).WithHint("use a Ruby that it allows, or run `depsolve update %s`", g.Name)
		if in.Frozen {
			return err
		}
		return &misdescribed{g.String() + " " + unmet, err}
	}
	return in.checkDependencies(g, u)
}

// register makes RubyGems see a gem whose files are in place.
func (r *run) register(t *task, u *unpacked) error {
	// `bundle cache` and `bundle pristine` need the archive.
	t.written = append(t.written, r.home.join("cache", u.FullName+".gem"))
	if err := r.linker.Merge(u.tree.Sub(archiveFolder), r.home.join("cache")); err != nil {
		return err
	}
	if old := r.home.oldName(u.FullName); old != "" && !textfile.Exists(r.home.specFile(old)) {
		t.written = append(t.written, r.home.gemDir(old))
		if err := link.Remove(r.home.gemDir(old)); err != nil {
			return err
		}
		if err := os.Symlink(u.FullName, r.home.gemDir(old)); err != nil {
			return err
		}
	}
	// The `bundle` that the user has starts any installed Bundler.
	if t.Name != "bundler" {
		created, err := r.writeWrappers(t.Name, u.Executables, r.home.bin)
		t.written = append(t.written, created...)
		if err != nil {
			return err
		}
	}
	plugin, err := r.writePlugin(t.gem, u.RequirePaths)
	if err != nil {
		return err
	}
	if plugin != "" {
		t.written = append(t.written, plugin)
		r.warnOfHooks(t.gem)
	}
	t.written = append(t.written, r.home.specFile(u.FullName))
	return link.WriteFile(r.home.specFile(u.FullName), gemspec.MarkInstalled(u.Code, r.ruby.RubyGems), 0o666)
}
