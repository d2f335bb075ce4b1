package gems

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/host/rubyhost"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
)

// wantedBundler returns the version of Bundler that is to load the bundle, or "" if any will do.
func (in *installation) wantedBundler() string {
	setting := in.Config.String("version")
	if _, err := gemver.Parse(setting); err != nil {
		if setting == "system" {
			return in.Env.Vars.Get("BUNDLER_VERSION")
		}
		setting = ""
	}
	return cmp.Or(in.Env.Vars.Get("BUNDLER_VERSION"), setting, in.Graph.Tool)
}

// bundler returns the installed Bundler that loads the bundle.
func (in *installation) bundler() rubyhost.Bundler {
	version := in.wantedBundler()
	found := in.ruby.Bundler(version)
	own := rubyhost.Bundler{Version: version, Lib: filepath.Join(in.home.gemDir("bundler-"+version), "lib")}
	if found.Version != version && textfile.Exists(in.home.specFile("bundler-"+version)) && textfile.Exists(own.Lib) {
		return own
	}
	return found
}

// installBundler installs the Bundler that the lock names, as Bundler itself does, since an older one may
// misread the lock. Without it the bundle still loads, so a failure is only reported. Bundler asks
// rubygems.org; depsolve does that only if the Gemfile names that server.
func (r *run) installBundler(ctx context.Context) {
	version := r.wantedBundler()
	released := version != "" && !strings.HasSuffix(version, ".dev")
	if !released || r.ruby.Executable == "" {
		return
	}
	have := r.bundler().Version
	if have == version {
		return
	}
	pkg := &model.Package{Name: "bundler", Version: version, Source: model.Source{Kind: model.SourceRubygems}}
	if version == r.Graph.Tool {
		pkg.Checksum = r.Graph.ToolChecksum
	}
	sources := gemsource.NewSources(r.Folders, r.Servers)
	remotes := sources.Remotes()
	isPublic := func(url string) bool { return strings.HasSuffix(url, "://rubygems.org/") }
	if r.Policy.UpdatesBundler {
		pkg.Source = sources.Global()
	} else if i := slices.IndexFunc(remotes, isPublic); i >= 0 {
		pkg.Source.Location = remotes[i]
	}
	err := r.installServed(ctx, &task{gem: &gem{Package: pkg}})
	switch {
	case err == nil:
		r.Env.Report.Notef("Installed Bundler %s, which the application will use to load its gems", version)
	case have == "" || ctx.Err() != nil:
	case pkg.Source.Location == "" || errors.Is(err, errYanked):
		r.Env.Report.Notef("The bundle is for Bundler %s, which the Gemfile's sources do not supply, "+
			"so Bundler %s will load it", version, have)
	default:
		r.Env.Report.Notef("Bundler %s will load the bundle, since %s could not be installed: %v", have, version, err)
	}
}

// InstalledBundler returns the Bundler that loads the bundle, if there is one. Of the Graph it needs only the Tool.
func (i *Installer) InstalledBundler(ctx context.Context, g *model.Graph) (Installed, bool) {
	ruby, bundler := i.findBundler(ctx, g)
	if bundler.Lib == "" {
		return Installed{}, false
	}
	dir := filepath.Dir(bundler.Lib)
	if program := bundlerProgram(ruby, bundler); program != "" {
		dir = filepath.Dir(filepath.Dir(program))
	}
	found := Installed{Package: &model.Package{Name: "bundler", Version: bundler.Version}, Dir: dir}
	if spec := filepath.Join(dir, "..", "..", "specifications", filepath.Base(dir)+".gemspec"); textfile.Exists(spec) {
		found.specFile = spec
	}
	return found, true
}

// BundlerCommand returns the command line that starts that Bundler, or nil.
func (i *Installer) BundlerCommand(ctx context.Context, g *model.Graph) []string {
	ruby, bundler := i.findBundler(ctx, g)
	if bundler.Lib == "" || bundlerProgram(ruby, bundler) == "" {
		return nil
	}
	return []string{ruby.Executable, "-I", bundler.Lib, bundlerProgram(ruby, bundler)}
}

func (i *Installer) findBundler(ctx context.Context, g *model.Graph) (*rubyhost.Ruby, rubyhost.Bundler) {
	in, err := i.open(ctx, install.Request{Graph: g})
	if err != nil {
		return nil, rubyhost.Bundler{}
	}
	return in.ruby, in.bundler()
}
