package plain

import (
	"cmp"
	"fmt"
	"strings"

	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/parse/perl"
)

// share is one folder that is given to install_share.
type share struct {
	dir               string
	module            string // empty for the distribution's own
	dotfiles, dotdirs bool
}

// shareFolder returns where File::ShareDir looks for a module's files, or else a distribution's.
func shareFolder(dist, module string) string {
	if module != "" {
		return shareDir + "module/" + strings.ReplaceAll(module, "::", "-") + "/"
	}
	return shareDir + "dist/" + dist + "/"
}

func (a *analysis) offerShareDir(h *perl.Host) {
	dotfiles, dotdirs := &perl.Scalar{Value: perl.Num(0)}, &perl.Scalar{Value: perl.Num(0)}
	h.Vars["$"+shareLib+"::INCLUDE_DOTFILES"], h.Vars["$"+shareLib+"::INCLUDE_DOTDIRS"] = dotfiles, dotdirs
	module := perl.Module{Exports: []string{"install_share"}, Optional: []string{"postamble"},
		Imported: func(c *perl.Invocation) {
			for _, name := range c.Args[1:] {
				if c.Args[0] == perl.Str("MY") && name == perl.Str("postamble") {
					a.sharePostamble = true
				}
			}
		}}
	a.offer(h, shareLib, module, map[string]perl.Func{"install_share": builder(func(c *perl.Invocation) error {
		shares, err := a.readShares(c, share{dotfiles: c.True(dotfiles.Value), dotdirs: c.True(dotdirs.Value)})
		a.shares = append(a.shares, shares...)
		return err
	})})
}

// readShares reads the arguments of install_share, and returns a copy of s for each folder.
func (a *analysis) readShares(c *perl.Invocation, s share) (shares []share, err error) {
	switch n := len(c.Args); {
	case n == 3 && c.Text(c.Args[0]) == "module" && cpanmeta.IsModuleName(c.Text(c.Args[1])):
		s.module = c.Text(c.Args[1])
	case n > 2 || n == 2 && c.Text(c.Args[0]) != "dist":
		c.Refuse("this use of install_share")
	}
	dirs := []string{"share"}
	if len(c.Args) > 0 {
		dirs = pathsOf(c, c.Args[len(c.Args)-1])
	}
	for _, s.dir = range dirs {
		if !a.isDir(s.dir) {
			return nil, fmt.Errorf("%s is not a folder", s.dir)
		}
		shares = append(shares, s)
	}
	return shares, nil
}

// installShares adds the shared files. Without the postamble they are declared but never copied.
func (a *analysis) installShares(dist string) (err error) {
	for _, s := range a.shares {
		for _, name := range a.under(s.dir) {
			if a.sharePostamble && !s.skips(name) {
				err = cmp.Or(err, a.library(s.dir+"/"+name, shareFolder(dist, s.module)+name))
			}
		}
	}
	return err
}

func (s share) skips(name string) bool {
	parts := strings.Split(name, "/")
	for i, part := range parts {
		kept := s.dotfiles
		if i < len(parts)-1 {
			kept = s.dotdirs && part != ".svn" && part != ".git" && part != ".cvs"
		}
		if part[0] == '.' && !kept || hasSuffix(part, "~", ",v", "#") {
			return true
		}
	}
	return false
}
