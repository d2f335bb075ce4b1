package ruby

import (
	"context"
	"errors"
	"path/filepath"

	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/install"
	"depsolve/internal/install/gems"
	"depsolve/internal/model"
	"depsolve/internal/proc"
)

func (p *project) installFlags() gems.Flags {
	return gems.Flags{Path: p.opts.Path, With: p.opts.With, Without: p.opts.Without, Deployment: p.opts.Deployment}
}

func (p *project) Gems(ctx context.Context, g *model.Graph) *gems.Installer {
	return gems.New(gems.Options{
		Env: p.env, Gemfile: p.gemfile, Config: p.config, Flags: p.installFlags(), Jobs: p.opts.Jobs,
		LockPath: p.info.LockPath, Host: p.host, Folders: p.sources.Folders, Servers: p.sources.Pool,
		RubyVersion: p.targetFor(ctx, g).ruby.version, Override: p.overrides.apply, Policy: p.settings.Install,
		SharesHome: p.sharesHome(),
	})
}

// sharesHome reports whether another project of the run installs into the same folder.
// An absolute path from a flag or a variable is every project's.
func (p *project) sharesHome() bool {
	commonPath := filepath.IsAbs(p.env.Vars.Get("BUNDLE_PATH")) || p.opts.Path != nil && filepath.IsAbs(*p.opts.Path)
	return p.opts.SharesFolder || p.opts.OneOfMany && commonPath
}

func (p *project) Plan(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	if err := p.CheckRuby(ctx); err != nil {
		return nil, err
	}
	return p.Gems(ctx, g).Plan(ctx, g)
}

func (p *project) Install(ctx context.Context, req install.Request) (install.Result, error) {
	if err := p.CheckRuby(ctx); err != nil {
		return install.Result{}, err
	}
	p.installPlugins(ctx)
	return p.Gems(ctx, req.Graph).Install(ctx, req)
}

func (p *project) Vendor(ctx context.Context, req install.Request) (install.Result, error) {
	return p.Gems(ctx, req.Graph).Vendor(ctx, req)
}

func (p *project) Clean(ctx context.Context, g *model.Graph, dryRun bool) ([]install.Item, error) {
	return p.Gems(ctx, g).Clean(ctx, g, dryRun)
}

func (p *project) Environ(ctx context.Context, g *model.Graph, vars proc.Environ) (proc.Environ, error) {
	if err := p.checkPlugins(); err != nil {
		return nil, err
	}
	return p.Gems(ctx, g).Environ(ctx, g, vars)
}

// CheckRuby refuses a Ruby that the Gemfile excludes. Vendoring and cleaning run no gem, and so may use any.
func (p *project) CheckRuby(ctx context.Context) error {
	directive := p.gemfile.Ruby
	if directive == nil {
		return nil
	}
	host, err := p.host.Ruby(ctx)
	if errors.Is(err, rubyhost.ErrNoRuby) {
		return nil // the installer says what it can do without one
	} else if err != nil {
		return err
	}
	if have := hostInterpreter(host); !have.meets(directive) {
		return fault.Unmet("%w", &WrongRuby{describeDirective(directive), have.String()}).
			At(directive.File, directive.Line).WithHint("switch to that Ruby, or change the `ruby` line")
	}
	return nil
}
