package pipeline

import (
	"cmp"
	"path/filepath"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/paths"
	"depsolve/internal/phrase"
	"depsolve/internal/settings"
	"depsolve/internal/textfile"
)

// location is where a project is.
type location struct {
	ecosystem ecosystem.Ecosystem
	manifest  string // absolute
	// top is the project's own folder. It lies above the manifest's when that is like gemfiles/edge.gemfile.
	top string
	// root is the highest folder whose settings count: the top of the repository, where there is one.
	root string
}

func (l location) name() string         { return l.ecosystem.Name() }
func (l location) dir() string          { return filepath.Dir(l.manifest) }
func (l location) manifestName() string { return filepath.Base(l.manifest) }

// find returns the manifests of the nearest folder that has any under a usual name. A manifest that a flag or
// a variable names takes the place of its own ecosystem's, and does not end the search for the others.
func find(e *env.Env, config Config) ([]location, error) {
	wanted, err := config.Chosen()
	if err != nil {
		return nil, err
	}
	if config.Manifests != nil {
		return given(e, wanted, config.Manifests), nil
	}
	var named []location
	var below string
	for dir := range paths.Upward(e.Dir) {
		found, hasUsual, err := manifestsFor(e, wanted, dir)
		if err != nil {
			return nil, err
		}
		// A manifest that was named for the folder below, but is not named for this one, came from the native
		// tool's settings in that folder. That folder is then the project's.
		if slices.ContainsFunc(named, func(at location) bool { return !hasManifest(found, at.manifest) }) {
			return withTops(named, below), nil
		}
		if hasUsual {
			return withTops(found, dir), nil
		}
		named, below = found, dir
	}
	if len(named) == 0 {
		languages := phrase.List(names(wanted), "or")
		return nil, fault.Input("there is no %s project in %s or any folder above it", languages, e.Dir).
			WithHint("change to the project's folder, or start one here with `depsolve init LANGUAGE`")
	}
	return withTops(named, ""), nil
}

// Manifest is a manifest that was found some other way than from the run's folder upward.
type Manifest struct {
	Ecosystem string
	Path      string // absolute
	// Root is the highest folder whose settings count for it.
	Root string
}

// given returns the locations of the manifests that the caller has found itself.
func given(e *env.Env, ecosystems []ecosystem.Ecosystem, manifests []Manifest) (locations []location) {
	for _, manifest := range manifests {
		language := ecosystems[slices.Index(names(ecosystems), manifest.Ecosystem)]
		locations = append(locations, location{language, manifest.Path, e.Dir, manifest.Root})
	}
	return locations
}

// manifestsFor returns the manifests that a run in dir takes, and whether dir has any under a usual name.
func manifestsFor(e *env.Env, wanted []ecosystem.Ecosystem, dir string) (found []location, hasUsual bool, _ error) {
	for _, language := range wanted {
		named, err := language.Named(e, dir)
		if err != nil {
			return nil, false, err
		}
		usual, err := language.Find(dir)
		if err != nil && named == "" {
			return nil, false, err
		}
		hasUsual = hasUsual || usual != ""
		if manifest := cmp.Or(named, usual); manifest != "" {
			found = append(found, location{ecosystem: language, manifest: manifest})
		}
	}
	return found, hasUsual, nil
}

func hasManifest(locations []location, manifest string) bool {
	return slices.ContainsFunc(locations, func(at location) bool { return at.manifest == manifest })
}

// withTops sets the top and the root of each location. The folder that the search found is the top of every manifest
// below it. A manifest that lies elsewhere belongs to another project, whose top is looked for.
func withTops(locations []location, found string) []location {
	for i, at := range locations {
		if _, below := paths.Relative(found, at.manifest); below {
			locations[i].top = found
		} else {
			locations[i].top = at.nearestTop()
		}
		locations[i].root = cmp.Or(paths.Repository(locations[i].top), locations[i].top)
	}
	return locations
}

// nearestTop returns the first folder, from the manifest's upward, that looks like the top of a project.
func (l location) nearestTop() string {
	for dir := range paths.Upward(l.dir()) {
		usual, _ := l.ecosystem.Find(dir)
		marked := textfile.Exists(filepath.Join(dir, settings.FileName)) || textfile.Exists(filepath.Join(dir, ".git"))
		if usual != "" || marked {
			return dir
		}
	}
	return l.dir()
}

// Chosen returns the ecosystems that the run is limited to.
func (config Config) Chosen() ([]ecosystem.Ecosystem, error) {
	if len(config.Only) == 0 {
		return config.Ecosystems, nil
	}
	known := names(config.Ecosystems)
	for _, name := range config.Only {
		if !slices.Contains(known, name) {
			return nil, fault.Input("--only %s: no such language", name).WithHint("use %s", phrase.List(known, "or"))
		}
	}
	return slices.DeleteFunc(slices.Clone(config.Ecosystems), func(e ecosystem.Ecosystem) bool {
		return !slices.Contains(config.Only, e.Name())
	}), nil
}

func names(ecosystems []ecosystem.Ecosystem) []string {
	list := make([]string, len(ecosystems))
	for i, e := range ecosystems {
		list[i] = e.Name()
	}
	return list
}
