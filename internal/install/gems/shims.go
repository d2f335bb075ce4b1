package gems

import (
	"context"
	"path/filepath"
	"strings"

	"depsolve/internal/proc"
	"depsolve/internal/textfile"
)

// versionManagers put a shim on PATH for each executable of each Ruby, and have to be told of new ones.
var versionManagers = []struct{ program, rootVariable, command string }{
	{"rbenv", "RBENV_ROOT", "rehash"},
	{"asdf", "ASDF_DATA_DIR", "reshim"},
	{"mise", "MISE_DATA_DIR", "reshim"},
}

// refreshShims does what the version managers' own RubyGems plugins do after an install.
// Only the executables in Ruby's own gem home get shims.
func (in *installation) refreshShims(ctx context.Context) {
	if !in.home.system || !in.commandsChanged.Swap(false) {
		return
	}
	scope := in.Host.Scope()
	for _, manager := range versionManagers {
		root := shimsRoot(scope, manager.program, scope.Vars.Get(manager.rootVariable))
		if root == "" {
			continue
		}
		program := manager.program
		if own := filepath.Join(root, "bin", program); scope.LookPath(program) == "" && textfile.IsFile(own) {
			program = own
		}
		if err := scope.Command(ctx, program, manager.command).Run(); err != nil {
			in.Env.Report.Warnf("new commands will not be on PATH until you run `%s %s`, which failed here: %v",
				manager.program, manager.command, err)
		}
	}
}

// shimsRoot returns a manager's folder if its shims are on PATH and one of them is for ruby, or else "".
func shimsRoot(scope proc.Scope, manager, configured string) string {
	for _, dir := range filepath.SplitList(scope.Vars.Get("PATH")) {
		root, last := filepath.Split(filepath.Clean(dir))
		root = filepath.Clean(root)
		isManagers := root == filepath.Clean(configured) || strings.Contains(filepath.Base(root), manager)
		if filepath.IsAbs(dir) && last == "shims" && isManagers && textfile.Exists(filepath.Join(dir, "ruby")) {
			return root
		}
	}
	return ""
}
