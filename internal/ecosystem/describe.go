package ecosystem

import (
	"context"
	"errors"

	"depsolve/internal/model"
)

// Describer is a Project that can read what packages say of themselves, without installing them.
type Describer interface {
	// Describe uses the cache where it can. With checksum set, it also looks for a digest that pkg lacks.
	// After an error, the Description still has what is known without the package.
	Describe(ctx context.Context, pkg *model.Package, checksum bool) (Description, error)
	// DescribeProject returns what the project says of itself. The Name is empty unless it is a package too.
	DescribeProject() Description
}

// ErrNoDescription is Describe's error for a package that has no gemspec, META file or shard.yml.
var ErrNoDescription = errors.New("it has no metadata")

// Description is a package's own words, and where it is found. Any field may be empty.
type Description struct {
	Name, Version     string
	Summary, Homepage string
	Changelog         string
	// Authors are names, each perhaps followed by an address in angle brackets.
	Authors  []string
	Licenses []string

	// Registry is the one among several servers of a source that has the package.
	Registry string
	// Download is the URL of the archive, with no credentials and no mirror.
	Download string
	// Checksum is spelt as a Package's.
	Checksum string
}

// Targeter is a Project that can name the programs that its lock is for.
type Targeter interface {
	Targets(ctx context.Context, g *model.Graph) ([]Target, error)
}

// Target is an interpreter, or the native tool.
type Target struct {
	Tool bool
	Name string // "ruby", "jruby", "bundler", "perl"
	// Version is empty if it is not known. Origin then says how to give it, and otherwise where it is from.
	Version, Origin string
}
