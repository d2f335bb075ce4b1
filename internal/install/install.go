// Package install makes a project's tree match a Graph. This package holds what the
// ecosystems share; each layout is a sub-package. None of them solves.
package install

import (
	"context"

	"depsolve/internal/model"
	"depsolve/internal/proc"
)

// Installer manages one ecosystem's installed tree for one project. It changes no Graph that it is given.
type Installer interface {
	// Plan compares the tree with g. It changes nothing and uses no network.
	Plan(ctx context.Context, g *model.Graph) (*Plan, error)
	// Install makes the tree match the request's Graph, unless the result has Revealed.
	Install(ctx context.Context, req Request) (Result, error)
	// Vendor fills vendor/cache, so that the request's Graph installs with no network and an empty cache.
	Vendor(ctx context.Context, req Request) (Result, error)
	// Clean removes what g no longer names and returns it. It refuses a folder that other projects share.
	Clean(ctx context.Context, g *model.Graph, dryRun bool) ([]Item, error)
	// Environ returns vars changed so that programs see the installed tree.
	Environ(ctx context.Context, g *model.Graph, vars proc.Environ) (proc.Environ, error)
}

// Request is a resolution to install.
type Request struct {
	Graph *model.Graph
	// Frozen says that the locks may not change.
	Frozen bool
	// Solved says that versions were chosen in this run, so that the locks are about to be written.
	Solved bool
	// Revealed says that an earlier round of this run revealed requirements, which the Graph now has.
	Revealed bool
	// Reinstall has the names of the Graph's packages.
	Reinstall Reinstall
}

// Result is what an install did and learnt.
type Result struct {
	// Plan is what was carried out. It may be nil when there is Revealed.
	// The caller joins the plans of all rounds with Plan.Then.
	Plan *Plan
	// Checksums are those that the locks should get, from archives that were verified or made.
	Checksums map[model.PackageID]string
	// Revealed, if not nil, says that the install stopped short. The caller solves again from it, and repeats the install.
	Revealed *Revealed
}

// Revealed is requirements that a Graph lacked, and that came to light when its packages were read or configured.
type Revealed struct {
	// Graph is the request's Graph with the new requirements added to their packages.
	Graph *model.Graph
	// Reasons has a line for each, naming the package and what it needs.
	Reasons []string
}

// Plan is the difference between a tree and a Graph.
type Plan struct {
	Dir     string // where the packages go
	Present []Item // whole and at the locked version
	Missing []Item // to be installed
	// Extraneous is what the Graph does not name and an install removes.
	Extraneous []Item
	// Messages are the post-install messages of the packages that were installed.
	Messages []Message
}

// Item is one package in a tree.
type Item struct {
	Name     string `json:"name"`
	Version  string `json:"version"`
	Platform string `json:"platform,omitempty"`
}

// String names the item for a person.
func (i Item) String() string {
	if i.Platform != "" {
		return i.Name + " " + i.Version + " (" + i.Platform + ")"
	}
	return i.Name + " " + i.Version
}

// Message is text that a package wants shown once it is installed.
type Message struct {
	Package string `json:"package"`
	Text    string `json:"text"`
}
