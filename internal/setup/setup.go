// Package setup describes what a project needs of this machine and its network. Ecosystems fill it in,
// and package doctor checks it.
package setup

import (
	"cmp"
	"context"
	"net/url"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/web"
)

// Describer is a project that can say what it needs.
type Describer interface {
	// Setup uses no network, except to see whether a mirror with a fallback answers.
	Setup(ctx context.Context) (Setup, error)
}

// Setup is what one project needs.
type Setup struct {
	Remotes  []Remote
	Programs []Program
}

// Setting is one setting in use. Its Value is never a secret.
type Setting struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	// From is the file, variable or flag that holds it. It is empty for a default.
	From string `json:"from,omitempty"`
}

// The names of settings.
const (
	Mirror      = "mirror"
	Credentials = "credentials"
	Proxy       = "proxy"
	Trust       = "trust"
)

// Remote is a source of packages.
type Remote struct {
	Kind string // such as "gem server"
	URL  string // as the manifest has it, without credentials
	// Address is what is really asked. It may hold credentials.
	Address  string
	Settings []Setting
	// HTTP has the settings of depsolve's own client, from which proxy and trust follow. It is nil where another
	// program connects.
	HTTP *web.Settings
	// Try reads from the source as a lock would, and says in a few words what it found.
	Try func(ctx context.Context) (string, error)
}

// Program is an interpreter or a build tool.
type Program struct {
	Name string
	// Path and Version are what was found, and Err why nothing was.
	Path, Version string
	Err           error
	// Optional says that only a package with code to compile needs it.
	Optional bool
}

// Login describes credentials without showing them.
func Login(user *url.Userinfo, from string) Setting {
	if user == nil {
		return Setting{Name: Credentials, Value: "none"}
	}
	if _, hasPassword := user.Password(); hasPassword {
		return Setting{Credentials, "a user and a password", from}
	}
	return Setting{Credentials, "a token", from}
}

// BuildTools looks for make and for a C compiler, given as a command that may have arguments.
func BuildTools(scope proc.Scope, compiler, makeCommand string) []Program {
	find := func(name, command string) Program {
		program, _, _ := strings.Cut(strings.TrimSpace(command), " ")
		tool := Program{Name: name, Path: scope.LookPath(program), Optional: true}
		if tool.Path == "" {
			tool.Err = fault.Outside("there is no %s on PATH", program).
				WithHint("install it if a package has code to compile")
		}
		return tool
	}
	return []Program{find("C compiler", cmp.Or(compiler, "cc")), find("make", cmp.Or(makeCommand, "make"))}
}
