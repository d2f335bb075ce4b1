// Package install makes a project's tree match a Graph. This package holds what the
// ecosystems share; each layout is a sub-package. None of them solves.
package install

import (
	"context"

	"depsolve/internal/model"
)

// Installer manages one ecosystem's installed tree for one project.
type Installer interface {
	// Plan compares the tree with g. It changes nothing and uses no network.
	Plan(ctx context.Context, g *model.Graph) (*Plan, error)
	// Install makes the tree match g and returns the plan that it carried out.
	// It may fill in a Checksum that g lacks, from the archive that it verified.
	// It fails with a *MoreNeeded when a build reveals requirements that g lacks.
	Install(ctx context.Context, g *model.Graph) (*Plan, error)
	// Clean removes what g no longer names and returns it. It refuses a folder that other projects share.
	Clean(ctx context.Context, g *model.Graph, dryRun bool) ([]Item, error)
	// Vendor fills vendor/cache, so that g installs with no network and an empty cache.
	// It may set the Checksum of a package whose archive it makes itself.
	Vendor(ctx context.Context, g *model.Graph) (*Plan, error)
	// Environ returns environ, a list of KEY=value, changed so that programs see the installed tree.
	Environ(ctx context.Context, g *model.Graph, environ []string) ([]string, error)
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

// MoreNeeded says that configuring a package revealed requirements that the Graph lacks.
// The caller resolves again from Graph and then repeats the install.
type MoreNeeded struct {
	// Graph is the installed Graph with the new requirements added to their packages.
	Graph *model.Graph
	// Reasons has a line for each, naming the package and what it needs.
	Reasons []string
}

func (m *MoreNeeded) Error() string { return "configuring revealed requirements that the lock lacks" }
