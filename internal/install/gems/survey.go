package gems

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"depsolve/internal/archive"
	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
)

// survey tells what is installed, by the signs that Bundler goes by. It starts no process.
type survey struct {
	in       *installation
	homes    []gemHome
	specs    [][]string // the sorted names in each home's specifications folder
	defaults []string   // likewise for the default gems
}

func (in *installation) newSurvey() *survey {
	s := &survey{in: in, homes: in.home.searched(), defaults: names(in.ruby.DefaultSpecs)}
	for _, home := range s.homes {
		s.specs = append(s.specs, names(home.join("specifications")))
	}
	return s
}

// inspect fills in what is installed of g.
func (s *survey) inspect(g *gem) error {
	switch g.Source.Kind {
	case model.SourceRubygems:
		s.inspectServed(g)
	case model.SourceGit, model.SourcePath:
		if dir, ok := s.in.Folders.Local(g.Source); ok {
			g.inPlace, g.present, g.dir = true, textfile.Exists(dir), dir
			return nil
		}
		return s.inspectCheckout(g)
	default:
		return fault.Input("%s has the source %s, which is not one for gems", g, g.Source)
	}
	return nil
}

func (s *survey) inspectServed(g *gem) {
	_, g.defaultGem = slices.BinarySearch(s.defaults, g.fullName()+".gemspec")
	for i, home := range s.homes {
		platforms := []string{g.platform}
		if g.loose {
			platforms = s.in.runnable(g, s.specs[i], ".gemspec")
		}
		for _, platform := range platforms {
			name := gemver.FullName(g.Name, g.Version, platform)
			if _, listed := slices.BinarySearch(s.specs[i], name+".gemspec"); !listed {
				continue
			}
			stub, whole := readStub(home.specFile(name))
			// A system's packages may have specifications of their own making, and their files in Ruby's own folders.
			packaged := i > 0 && (!whole || stub.ByHand)
			hasFiles := packaged || whole && textfile.Exists(home.gemDir(name))
			if hasFiles && isBuilt(stub, home.extensionDirs(name)[:1]) {
				g.present, g.platform = true, platform
				home.locate(g, stub)
				return
			}
		}
	}
	if g.defaultGem {
		locateDefault(s.in.ruby, g)
	}
}

// locateDefault fills in where Ruby keeps one of its default gems.
func locateDefault(ruby *rubyhost.Ruby, g *gem) {
	g.specFile = filepath.Join(ruby.DefaultSpecs, g.fullName()+".gemspec")
	g.dir = filepath.Join(ruby.DefaultSpecs, "..", "..", "gems", g.fullName())
	g.stub, _ = readStub(g.specFile)
}

// locate fills in where a gem from a server is installed.
func (h gemHome) locate(g *gem, stub gemspec.Stub) {
	name := g.fullName()
	g.dir, g.extensionDir, g.specFile, g.stub = h.gemDir(name), h.extensionDirs(name)[0], h.specFile(name), stub
}

// runnable returns the platforms of g's release that have a file in a sorted listing and run here, the best first.
func (in *installation) runnable(g *gem, listing []string, extension string) []string {
	prefix := g.Name + "-" + g.Version
	start, _ := slices.BinarySearch(listing, prefix)
	var platforms []string
	for _, file := range listing[start:] {
		rest, ok := strings.CutPrefix(file, prefix)
		if !ok {
			break
		}
		if rest, ok = strings.CutSuffix(rest, extension); ok && (rest == "" || rest[0] == '-') {
			platforms = append(platforms, strings.TrimPrefix(rest, "-"))
		}
	}
	return gemver.Ranked(platforms, gemver.ParsePlatform, gemver.ParsePlatform(in.ruby.Platform))
}

func readStub(path string) (gemspec.Stub, bool) {
	text, _ := textfile.ReadRaw(path)
	return gemspec.ParseStub(string(text))
}

func isBuilt(stub gemspec.Stub, extensionDirs []string) bool {
	unbuilt := func(dir string) bool { return !textfile.Exists(filepath.Join(dir, buildComplete)) }
	return len(stub.Extensions) == 0 || stub.ByHand || !slices.ContainsFunc(extensionDirs, unbuilt)
}

func (s *survey) inspectCheckout(g *gem) error {
	name := gemsource.DirName(g.Source)
	if err := archive.SafeName("checkout", name); err != nil {
		return err
	}
	root := s.in.home.checkoutDir(name)
	if !slices.ContainsFunc(names(root), func(name string) bool { return name != ".git" }) {
		return nil
	}
	g.dir = root
	paths, evaluated := findStub(g, root)
	if !evaluated {
		// With no gemspec at all the folder is the gem. A gemspec as its author wrote it was never installed.
		g.present, g.stub.RequirePaths = len(paths) == 0, []string{"lib"}
		return nil
	}
	_, read := s.in.gitExtensionDirs(name, g.dir)
	g.present, g.extensionDir = isBuilt(g.stub, read), read[0]
	return nil
}

// findStub sets g's stub and folder from the rewritten gemspec in a checkout, and reports whether
// there is one. If there is not, it returns the gemspecs that are there.
func findStub(g *gem, root string) (paths []string, found bool) {
	try := func(path string) bool {
		stub, ok := readStub(filepath.Join(root, path))
		found = ok && stub.Name == g.Name && !stub.ByHand
		if found {
			g.specFile = filepath.Join(root, path)
			g.stub, g.dir = stub, filepath.Dir(g.specFile)
		}
		return found
	}
	if g.Source.Glob == "" && (try(g.Name+".gemspec") || try(g.Name+"/"+g.Name+".gemspec")) {
		return nil, true
	}
	pattern := strings.TrimPrefix(g.Source.Glob, "./")
	if pattern == gemspec.DefaultGlob {
		pattern = ""
	}
	pattern = cmp.Or(pattern, "{*.gemspec,*/*.gemspec}")
	paths, _ = doublestar.Glob(os.DirFS(root), pattern, doublestar.WithFilesOnly())
	slices.SortStableFunc(paths, func(a, b string) int { return strings.Count(a, "/") - strings.Count(b, "/") })
	return paths, slices.ContainsFunc(paths, try)
}
