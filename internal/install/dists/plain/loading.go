package plain

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"depsolve/internal/parse/perl"
)

// installedFolder stands in @INC for each of perl's own folders and those of local/.
var installedFolder = perl.Unknown{What: "a folder in @INC", Prefix: "/"}

// searchPath is @INC as a build script finds it.
func (r Release) searchPath() *perl.Array {
	const localFolders = 2 // for plain modules and for compiled ones
	folders := slices.Repeat(one(installedFolder), localFolders+len(r.Perl.SearchPath()))
	unsafe, set := r.Scope.Vars.Lookup("PERL_USE_UNSAFE_INC")
	installerSets := !set && (r.Meta == nil || !r.Meta.SafeInc)
	if unsafe == "1" || installerSets || r.Perl.Config("default_inc_excludes_dot") == "" {
		folders = append(folders, perl.Str("."))
	}
	return perl.NewArray(folders...)
}

// ownFolder is a folder of the release that is in @INC.
type ownFolder struct {
	path string
	// first says that it comes before an installed folder, so that its modules hide those there.
	first bool
}

// ownFolders lists them. It is an error if @INC leads elsewhere, or to a copy of part of the toolchain.
func (a *analysis) ownFolders() (folders []ownFolder, err error) {
	values := a.inc.Values()
	if !slices.Contains(values, perl.Value(installedFolder)) {
		return nil, errors.New("@INC has lost perl's own folders")
	}
	for i, value := range values {
		if unknown, _ := value.(perl.Unknown); unknown == installedFolder {
			continue
		}
		text, _ := value.(perl.Str)
		dir, inside := inRelease(string(text))
		if !inside && (text == "" || dir != ".") {
			return nil, errors.New("@INC has a folder that may be outside the release")
		}
		folder := ownFolder{dir, slices.Contains(values[i:], perl.Value(installedFolder))}
		if folder.first {
			if err := a.hidesNothing(dir); err != nil {
				return nil, err
			}
		}
		folders = append(folders, folder)
	}
	return folders, nil
}

// hidesNothing checks that a folder has no module which a builder might load in place of the installed one.
func (a *analysis) hidesNothing(dir string) error {
	if a.checked[dir] {
		return nil
	}
	prefix := strings.TrimPrefix(dir+"/", "./")
	for _, entry := range a.Tree.Entries {
		file, below := strings.CutPrefix(entry.Path, prefix)
		stem, isModule := strings.CutSuffix(file, ".pm")
		if !below || !isModule || hasPrefix(stem, "Test/", "Test2/") || a.isReleasedCode(entry.Path) {
			continue
		}
		_, inCore := a.Perl.Core().Modules[strings.ReplaceAll(stem, "/", "::")]
		isTool := hasPrefix(stem, "ExtUtils/", "CPAN/", "Module/Build", "File/ShareDir/Install")
		if (inCore || isTool) && a.bundledVersion(prefix, file) == "" {
			return fmt.Errorf("%s is in @INC", entry.Path)
		}
	}
	a.checked[dir] = true
	return nil
}

// isReleasedCode reports whether a file is the module that the release is named for, or a part of it, in lib/.
// A piece of the toolchain that builds itself runs the same code as any build does once it is installed. That does
// not hold for the two large builders, which start themselves in ways of their own.
func (a *analysis) isReleasedCode(file string) bool {
	if a.Meta == nil || a.Meta.Name == "ExtUtils-MakeMaker" || a.Meta.Name == "Module-Build" {
		return false
	}
	stem := "lib/" + strings.ReplaceAll(a.Meta.Name, "-", "/")
	return a.isFile(stem+".pm") && hasPrefix(file, stem+".pm", stem+"/")
}

// ownCopy returns the folder in @INC where the release has a module, if it has it.
func (a *analysis) ownCopy(c *perl.Invocation, module string) (_ ownFolder, found bool) {
	folders, err := a.ownFolders()
	if err != nil {
		c.Refuse("loading %s: %v", module, err)
	}
	for _, folder := range folders {
		if a.isFile(path.Join(folder.path, moduleFile(module))) {
			return folder, true
		}
	}
	return ownFolder{}, false
}

func moduleFile(module string) string { return strings.ReplaceAll(module, "::", "/") + ".pm" }

// isMissing reports whether a module is certain not to be found.
func (a *analysis) isMissing(c *perl.Invocation, module string) bool {
	if _, own := a.ownCopy(c, module); own || a.Stray == nil || a.Stray(module) {
		return false
	}
	// A script that looks for the release's own module wants to know of an earlier install.
	if a.isFile("lib/" + moduleFile(module)) {
		return true
	}
	_, known := a.ModuleVersion(module)
	return !known
}

// load is told of each module that the script loads. It makes sure that one which is stood in for is what perl
// would find, and dies as perl does for one that is missing.
func (a *analysis) load(c *perl.Invocation, h *perl.Host, module string) {
	_, offered := h.Modules[module]
	folder, own := a.ownCopy(c, module)
	_, isCore := coreLibraries[module]
	switch {
	case !offered:
		if a.isMissing(c, module) {
			c.Die("it loads %s, which is not installed", module)
		}
	case isBundled(module):
		if !own || path.Join(folder.path, moduleFile(module)) != bundledFile(module) {
			c.Refuse("a copy of %s that is not the one in inc/", module)
		}
	case own && folder.first && !a.isReleasedCode(path.Join(folder.path, moduleFile(module))):
		c.Refuse("the release's own copy of %s", module)
	case isCore:
		a.loadCoreLibrary(c, h, module)
	}
}

// useLib is `use lib`.
func (a *analysis) useLib(c *perl.Invocation) { a.inc.Unshift(c.Args[1:]...) }
