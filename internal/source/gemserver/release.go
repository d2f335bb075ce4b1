package gemserver

import (
	"fmt"
	"strings"
	"time"

	"depsolve/internal/parse/gemspec"
	"depsolve/internal/version/gemver"
)

// Release is one version of a gem for one platform. Its texts are slices of the
// index, so that the many releases that are never looked at cost almost nothing.
type Release struct {
	Version gemver.Version
	// Platform is as the index spells it, and empty for "ruby".
	Platform string
	// Checksum is the SHA-256 of the .gem, in hex, or empty.
	Checksum string
	// Ruby and Rubygems are text for gemver.ParseRequirement. Empty allows any.
	Ruby, Rubygems string
	// Requires is the runtime dependencies as the compact index writes them. Equal texts mean equal dependencies.
	Requires string
	// Partial marks a release from one of the older indexes. Until Server.Complete, only Version and Platform
	// are known of it, and Requires if RequiresKnown is set.
	Partial, RequiresKnown bool
	// ContentAddressed marks a build for one Ruby ABI, whose Platform is a digest. No lock format for those
	// is published, so they cannot be used, just as the row's floor on RubyGems keeps them from older clients.
	ContentAddressed bool

	createdAt string
}

// Dependency is a runtime dependency of a Release.
type Dependency struct {
	Name string
	// Requirement is text for gemver.ParseRequirement. Empty allows any.
	Requirement string
}

// Dependencies splits Requires, in the index's order.
func (r *Release) Dependencies() []Dependency {
	if r.Requires == "" {
		return nil
	}
	deps := make([]Dependency, 0, strings.Count(r.Requires, ",")+1)
	for item := range strings.SplitSeq(r.Requires, ",") {
		name, requirement, _ := strings.Cut(item, ":")
		if name = strings.TrimSpace(name); name != "" {
			deps = append(deps, Dependency{name, requirement})
		}
	}
	return deps
}

// Published returns when the release came out, or zero if the index does not say.
func (r *Release) Published() time.Time {
	if r.createdAt == "" {
		return time.Time{}
	}
	published, _ := time.Parse(time.RFC3339, r.createdAt)
	return published
}

// fill takes from a specification what a row of the compact index would say.
func (r *Release) fill(spec *gemspec.Spec) error {
	var requires []string
	for _, dep := range spec.RuntimeDependencies() {
		if len(dep.Name) > maxNameLength || strings.ContainsAny(dep.Name, ",:") {
			return fmt.Errorf("it depends on %.100q, which is not a gem's name", dep.Name)
		}
		requires = append(requires, dep.Name+":"+strings.Join(dep.Requirement.List(), "&"))
	}
	// Bundler locks what the dependency API says, even where the gemspec differs.
	if !r.RequiresKnown {
		r.Requires = strings.Join(requires, ",")
	}
	r.Partial = false
	r.Ruby, r.Rubygems = requirementText(spec.RequiredRubyVersion), requirementText(spec.RequiredRubygemsVersion)
	return nil
}

func requirementText(req gemver.Requirement) string {
	if req.IsAny() {
		return ""
	}
	return strings.Join(req.List(), "&")
}

func suffix(platform string) string {
	if platform == gemspec.RubyPlatform {
		return ""
	}
	return platform
}
