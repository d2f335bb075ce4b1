package perl

import (
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

// argumentsOption is the option of a requirement that gives arguments. Carton and cpm ignore it.
const argumentsOption = "configure_args"

// arguments are the words for one release's Makefile.PL or Build.PL.
type arguments struct {
	name  string // a distribution or one of its modules
	words []string
}

// readArguments returns those of the command line, and then those of the cpanfile.
func (p *project) readArguments() (all []arguments, err error) {
	for _, entry := range p.settings.ConfigureArgs {
		name, text, _ := strings.Cut(entry, "=")
		words, err := shellquote.Split(text)
		if err != nil || name == "" || strings.HasPrefix(name, "-") || len(words) == 0 {
			return nil, fault.Input("cannot read --configure-args %q", entry).
				WithHint("name the release first, as in --configure-args 'DBD::Pg=INC=-I/opt/pg/include'")
		}
		all = append(all, arguments{name, words})
	}
	for _, r := range p.roots {
		words, err := shellquote.Split(r.Options[argumentsOption])
		if err != nil {
			return nil, fault.Input("cannot read the %s of %s: %w", argumentsOption, r.Module, err).
				At(r.position(p.dir))
		}
		if len(words) > 0 {
			all = append(all, arguments{r.Module, words})
		}
	}
	return all, nil
}

func (a arguments) isFor(pkg *model.Package) bool {
	_, provides := provided(pkg, a.name)
	return provides || pkg.Name == a.name
}

func (p *project) argumentsFor(pkg *model.Package) []string {
	for _, a := range p.arguments {
		if a.isFor(pkg) {
			return a.words
		}
	}
	return nil
}

// requireArgumentTargets refuses arguments on the command line that no release would get.
func (p *project) requireArgumentTargets(g *model.Graph) error {
	for _, a := range p.arguments[:len(p.settings.ConfigureArgs)] {
		if !slices.ContainsFunc(g.Packages, func(pkg model.Package) bool { return a.isFor(&pkg) }) {
			return fault.Input("--configure-args names %s, which is not a locked distribution or module", a.name).
				WithHint("write NAME=ARGUMENTS; `depsolve list` shows the names")
		}
	}
	return nil
}
