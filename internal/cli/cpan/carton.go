package cpan

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"depsolve/internal/cli"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/pipeline"
	"depsolve/internal/source/cpan"
	"depsolve/internal/ui"
)

// RunCarton carries out a command line of Carton and returns the exit code.
func RunCarton(call cli.Invocation) int { return run(call, 255, (*app).carton) }

const cartonUsage = `Usage: carton [COMMAND] [OPTION...]

Commands:
  install               install what cpanfile.snapshot names, locking first if need be (the default)
  update [MODULE...]    move the named modules, or all, to their newest allowed versions
  exec COMMAND...       run a command with the modules of local/
  check                 exit 1 unless local/ satisfies the cpanfile
  bundle                fill vendor/cache
  list [--distfile]     list the locked distributions`

func (a *app) carton(ctx context.Context) error {
	a.AdviseWith(cli.Commands{"install": "carton install", "lock": "carton install", "update": "carton update"})
	var distfile bool
	a.flags.BoolVarP(&a.version, "version", "v", false, "print the version")
	a.flags.BoolVar(&a.Console.Verbose, "verbose", false, "print each request and decision")
	a.flags.BoolVar(&a.config.Options.Deployment, "deployment", false, "install just what the snapshot names")
	a.flags.BoolVar(&a.settings.Cached, "cached", false, "use vendor/cache as the only mirror")
	a.flags.StringVar(&a.settings.Cpanfile, "cpanfile", "", "read this `FILE` in place of cpanfile")
	a.flags.StringSliceVar(&a.config.Options.Without, "without", nil, "leave out develop, or these `FEATURES`")
	a.flags.BoolVar(&distfile, "distfile", false, "list the archives' paths")
	a.withValue("p|path", "install into `DIR`", a.installInto)
	a.accept("no-deployment no-cached no-verbose")
	if len(a.Args) > 0 && (a.Args[0] == "exec" || a.Args[0] == "run") {
		return a.cartonExec(ctx, a.Args[1:])
	}
	words, err := a.parse(a.Args)
	if len(words) == 0 {
		words = []string{"install"}
	}
	a.help = a.help || words[0] == "help" || words[0] == "usage"
	a.version = a.version || words[0] == "version"
	if err != nil || a.answersAtOnce("carton v1.0.35", cartonUsage) {
		return err
	}
	if err := a.Start(""); err != nil {
		return err
	}
	switch words[0] {
	case "install":
		if len(words) > 1 {
			a.Console.Warnf("carton install uses only the cpanfile, and ignores %s", strings.Join(words[1:], " "))
		}
	case "update":
		a.plan.Update = model.Update{All: len(words) == 1, Names: words[1:]}
	case "bundle":
		a.plan.Goal = pipeline.GoalVendor
	case "check":
		return a.cartonCheck(ctx)
	case "list":
		return a.cartonList(ctx, distfile)
	default:
		return a.unsupported("the command " + words[0])
	}
	return a.sync(ctx)
}

func (a *app) cartonExec(ctx context.Context, argv []string) error {
	for len(argv) > 1 && strings.HasPrefix(argv[0], "-I") {
		a.Console.Warnf("carton exec ignores -I; write `carton exec perl -Ilib ...`")
		if argv[0] == "-I" {
			argv = argv[1:]
		}
		argv = argv[1:]
	}
	if len(argv) > 0 && argv[0] == "--" {
		argv = argv[1:]
	}
	if len(argv) == 0 || strings.HasPrefix(argv[0], "-") {
		return fault.Input("carton exec needs a command, and takes no options").
			WithHint("write `carton exec perl -Ilib ...`")
	}
	if err := a.Start(""); err != nil {
		return err
	}
	w, err := a.open(ctx, false)
	if err != nil {
		return err
	}
	vars, err := w.Environ(ctx)
	if err != nil {
		return err
	}
	return a.Exec(argv, vars)
}

func (a *app) cartonCheck(ctx context.Context) error {
	w, err := a.open(ctx, false)
	if err != nil {
		return err
	}
	findings, err := w.Check(ctx, pipeline.CheckPolicy{InstalledOnly: true})
	if err != nil {
		return err
	}
	if len(findings) > 0 {
		cause := fault.Unmet("%s", findings[0].Message).WithHint("%s", findings[0].Hint)
		return a.Fail(a.Console.Describe(cause))
	}
	return ui.WriteText(a.Stdout, func(out io.Writer) { fmt.Fprintln(out, "cpanfile's dependencies are satisfied.") })
}

func (a *app) cartonList(ctx context.Context, distfile bool) error {
	w, err := a.open(ctx, false)
	if err != nil {
		return err
	}
	list, err := w.List(ctx, graph.Groups{})
	return cmp.Or(err, ui.WriteText(a.Stdout, func(out io.Writer) {
		for _, pkg := range list {
			if distfile {
				fmt.Fprintln(out, pkg.Archive)
			} else {
				fmt.Fprintln(out, cpan.Stem(cmp.Or(pkg.Archive, pkg.Name+"-"+pkg.Version)))
			}
		}
	}))
}
