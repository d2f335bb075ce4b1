package gems

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/version/gemver"
)

// misdescribed is a gem whose own specification contradicts the lock: it needs
// more than the lock says, as after a bad merge, or another Ruby. Resolving again may mend that.
type misdescribed struct {
	reason string
	final  error // for when it does not
}

func (m *misdescribed) Error() string { return m.final.Error() }

func (m *misdescribed) Unwrap() error { return m.final }

// DependencyMismatch is a gem whose own specification has a dependency that the lock or the index lacks.
type DependencyMismatch struct{ error }

// checkDependencies fails if the lock lacks a dependency of the gem's own specification,
// or has it at a version that the gem does not allow.
func (in *installation) checkDependencies(g *gem, u *unpacked) error {
	var unmet []string
	for _, d := range u.Dependencies {
		if d.Name != "bundler" && !slices.Contains(g.Dependencies, d) && !in.provides(g, d) {
			unmet = append(unmet, strings.TrimSuffix(d.Name+" ("+d.Constraint+")", " ()"))
		}
	}
	if len(unmet) == 0 {
		return nil
	}
	reason := fmt.Sprintf("%s depends on %s, and %s does not say so", g, strings.Join(unmet, ", "), in.lockName())
	return &misdescribed{reason, fault.Unmet("%w", &DependencyMismatch{errors.New(reason)}).
		WithHint("run `depsolve update %s`; if that changes nothing, the server's index is wrong", g.Name)}
}

// provides reports whether a dependency is installed along with g, at a version that it allows.
func (in *installation) provides(g *gem, d model.Dependency) bool {
	isRoot := slices.ContainsFunc(in.Graph.Roots, func(root model.Root) bool { return root.Name == d.Name })
	if !isRoot && !g.dependsOn(d.Name) {
		return false
	}
	need, _ := gemver.ParseRequirement(d.Constraint) // it was printed from a Requirement
	if in.Override != nil {
		need = in.Override(d.Name, gemfile.OverrideVersion, need)
	}
	return need.IsAny() || !slices.ContainsFunc(in.Graph.Packages, func(pkg model.Package) bool {
		if pkg.Name != d.Name || pkg.Source.Kind != model.SourceRubygems {
			return false
		}
		version, err := gemver.Parse(pkg.Version)
		return err == nil && !need.Allows(version)
	})
}
