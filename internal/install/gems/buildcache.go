package gems

import (
	"bytes"
	"context"
	"crypto/sha256"
	"debug/elf"
	"debug/macho"
	"encoding/hex"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/paths"
)

// A cached build holds what the build added to or changed in the gem's folder, and its extension
// folder. Its Meta lists what the build deleted.
const (
	changedFolder = "changed"
	outputFolder  = "output"
)

// buildKeys names a build twice: for any project, and for one that has recorded its own paths.
type buildKeys struct{ anywhere, here cache.Key }

func (r *run) buildKeys(g *gem, b *build) buildKeys {
	system, _ := os.ReadFile("/etc/os-release") // a saved cache may be restored on another image
	parts := []string{
		b.digest, r.ruby.Executable, r.ruby.Description, r.ruby.ABI, r.ruby.ExtensionAPI, r.ruby.RubyGems,
		r.ruby.Config["configure_args"], string(system), strings.Join(b.options, "\x01"),
	}
	var inputs []string
	for _, entry := range r.Host.Scope().Vars {
		if key, _, _ := strings.Cut(entry, "="); steersBuild(key, g.Name) {
			inputs = append(inputs, entry)
		}
	}
	usesPathGem := false
	for _, need := range closure(g) {
		inputs = append(inputs, need.Name+" "+need.Version+" "+need.Platform+" "+need.Source.Revision)
		usesPathGem = usesPathGem || need.inPlace
	}
	if usesPathGem {
		// A path gem's name and version do not tell it from another project's.
		inputs = append(inputs, r.Gemfile.Path)
	}
	slices.Sort(inputs)
	sum := sha256.Sum256([]byte(strings.Join(append(parts, inputs...), "\x00")))
	name := hex.EncodeToString(sum[:])
	return buildKeys{
		anywhere: cache.Key{Kind: "gem-builds", Name: name},
		here:     cache.Key{Kind: "gem-builds", Name: name + " " + r.home.dir},
	}
}

// steersBuild reports whether a variable is one that compilers read, or is named after the gem,
// as NOKOGIRI_USE_SYSTEM_LIBRARIES is.
func steersBuild(key, gemName string) bool {
	switch key {
	case "CC", "CXX", "CPP", "LD", "AR", "CFLAGS", "CXXFLAGS", "CPPFLAGS", "LDFLAGS", "LIBS", "ARCHFLAGS",
		"CONFIGURE_ARGS", "CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "LIBRARY_PATH", "PKG_CONFIG",
		"PKG_CONFIG_PATH", "PKG_CONFIG_LIBDIR", "SDKROOT", "MACOSX_DEPLOYMENT_TARGET", "RUSTFLAGS",
		"CARGO_BUILD_TARGET", "CMAKE_PREFIX_PATH", "CMAKE_TOOLCHAIN_FILE":
		return true
	}
	stem, _, _ := strings.Cut(strings.ToUpper(strings.ReplaceAll(gemName, "-", "_")), "_")
	return strings.HasPrefix(key, "RB_SYS_") || stem != "RUBY" && strings.HasPrefix(key, stem+"_")
}

func (r *run) lookupBuild(keys buildKeys) (*cache.Tree, bool) {
	if tree, ok := r.Env.Cache.LookupTree(keys.anywhere); ok {
		return tree, true
	}
	return r.Env.Cache.LookupTree(keys.here)
}

// keep stores a finished build, given its folder's listing from before it ran.
func (r *run) keep(ctx context.Context, b *build, before, output *cache.Tree) error {
	after, err := cache.Scan(b.root)
	if err != nil {
		return err
	}
	changed, deleted := difference(before, after)
	key := b.keys.anywhere
	homes := []string{r.home.dir, paths.Real(r.home.dir)}
	if recordsPath(changed, homes) || recordsPath(output, homes) {
		key = b.keys.here
	}
	_, err = r.Env.Cache.Tree(ctx, key, func(dir string) ([]byte, error) {
		if err := r.linker.Copy(changed, filepath.Join(dir, changedFolder)); err != nil {
			return nil, err
		}
		return []byte(strings.Join(deleted, "\x00")), r.linker.Copy(output, filepath.Join(dir, outputFolder))
	})
	return err
}

// restore does from the cache what a build did.
func (r *run) restore(b *build, kept *cache.Tree) error {
	defer b.lockCheckout()()
	if err := b.prepare(false); err != nil {
		return err
	}
	for name := range strings.SplitSeq(string(kept.Meta), "\x00") {
		if filepath.IsLocal(name) {
			if err := os.RemoveAll(filepath.Join(b.root, name)); err != nil {
				return err
			}
		}
	}
	merge := r.linker.Merge
	if b.checkoutLock != nil {
		merge = r.linker.Copy // another of the checkout's gems may yet be compiled
	}
	if err := merge(kept.Sub(changedFolder), b.root); err != nil {
		return err
	}
	return r.markBuilt(b, kept.Sub(outputFolder), b.outputs)
}

// difference returns the part of after that is new or changed, with the folders above it, and the paths that are gone.
func difference(before, after *cache.Tree) (changed *cache.Tree, deleted []string) {
	old := make(map[string]cache.Entry, len(before.Entries))
	for _, entry := range before.Entries {
		old[entry.Path] = entry
	}
	wanted := map[string]bool{}
	for _, entry := range after.Entries {
		was, existed := old[entry.Path]
		if existed && was.Mode.Type() == entry.Mode.Type() {
			delete(old, entry.Path)
		}
		for name := entry.Path; was != entry && name != "." && !wanted[name]; name = path.Dir(name) {
			wanted[name] = true
		}
	}
	for _, entry := range before.Entries {
		if _, gone := old[entry.Path]; gone {
			deleted = append(deleted, entry.Path)
		}
	}
	entries := slices.DeleteFunc(slices.Clone(after.Entries), func(e cache.Entry) bool { return !wanted[e.Path] })
	return &cache.Tree{Dir: after.Dir, Entries: entries}, deleted
}

// maxScanned is how much of a generated script is searched for a path.
const maxScanned = 4 << 20

// recordsPath reports whether anything in a tree that is used at run time names one of the
// folders. Makefiles, logs and debugging information nearly always do, to no effect.
func recordsPath(tree *cache.Tree, dirs []string) bool {
	for _, entry := range tree.Entries {
		recorded := entry.Target
		if entry.Mode.IsRegular() {
			recorded = runtimeText(filepath.Join(tree.Dir, entry.Path), entry.Mode)
		}
		if slices.ContainsFunc(dirs, func(dir string) bool { return strings.Contains(recorded, dir) }) {
			return true
		}
	}
	return false
}

// runtimeText returns the paths and constant strings of a library or program, the text of a script
// or data file, or "".
func runtimeText(name string, mode fs.FileMode) string {
	extension := filepath.Ext(name)
	data := slices.Contains([]string{".rb", ".yml", ".yaml", ".json", ".paths", ".conf"}, extension)
	library := slices.Contains([]string{".so", ".bundle", ".dylib", ".dll"}, extension)
	if program := mode&0o111 != 0; !data && !library && !program {
		return ""
	}
	file, err := os.Open(name)
	if err != nil {
		return ""
	}
	defer file.Close()
	var text bytes.Buffer
	if binary, err := elf.NewFile(file); err == nil {
		for _, name := range []string{".dynstr", ".rodata"} {
			if section := binary.Section(name); section != nil {
				_, _ = io.CopyN(&text, section.Open(), maxScanned)
			}
		}
	} else if binary, err := macho.NewFile(file); err == nil {
		for _, load := range binary.Loads {
			text.Write(load.Raw())
		}
		if section := binary.Section("__cstring"); section != nil {
			_, _ = io.CopyN(&text, section.Open(), maxScanned)
		}
	} else {
		_, _ = io.CopyN(&text, file, maxScanned)
	}
	return text.String()
}
