// Package projects finds all the projects below a folder, for a run on each.
package projects

import (
	"cmp"
	"context"
	"maps"
	"path/filepath"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/paths"
	"depsolve/internal/pipeline"
	"depsolve/internal/proc"
	"depsolve/internal/settings"
	"depsolve/internal/textfile"
)

// Project is what one run works on: the usual manifests of a folder, which share a depsolve.lock,
// or one further manifest.
type Project struct {
	// Name is the path of the first manifest, with slashes, from the folder that was searched.
	Name      string
	Manifests []pipeline.Manifest
	// Scope is the folder and the variables that a run on this project alone would have.
	Scope proc.Scope
	// Leader is the project whose versions this one follows, if that was found too.
	Leader *Project
	// SharesFolder says that another project that was found has its manifest in the same folder.
	SharesFolder bool
	// Err, if not nil, is why a run on the project cannot start.
	Err error
}

// Found is the result of a search.
type Found struct {
	// Projects are sorted by name, except that a follower comes after its leader.
	Projects []*Project
	// PassedOver has the manifests that lie in test fixtures or installed trees, or are excluded.
	PassedOver []string
}

// Find searches the Env's folder. It reads no manifest as code.
func Find(ctx context.Context, e *env.Env, config pipeline.Config) (Found, error) {
	ecosystems, err := config.Chosen()
	if err != nil {
		return Found{}, err
	}
	s := &search{
		env: e, wanted: ecosystems, all: config.Ecosystems, top: cmp.Or(paths.Repository(e.Dir), e.Dir),
		dirs: map[string][]string{}, layouts: map[string]settings.Layout{}, skipped: map[string]bool{},
	}
	if _, err := settings.Load(e.Vars, s.top, e.Dir); err != nil {
		return Found{}, err // It would be every project's error.
	}
	if err := s.collect(ctx); err != nil {
		return Found{}, err
	}
	var found Found
	for _, dir := range slices.Sorted(maps.Keys(s.dirs)) {
		s.addProjects(&found, dir)
	}
	if len(found.Projects) == 0 {
		return found, fault.Input("there is no project in or below %s", e.Dir).
			WithHint("git-ignored files, test fixtures and installed trees count only if `projects` in %s names them",
				settings.FileName)
	}
	s.order(found.Projects)
	return found, nil
}

type search struct {
	env         *env.Env
	wanted, all []ecosystem.Ecosystem
	top         string // the highest folder whose settings count
	// dirs has the paths of the files in each folder that has any.
	dirs    map[string][]string
	layouts map[string]settings.Layout
	skipped map[string]bool
}

// collect lists the files that git does not ignore, and then those that the settings ask for.
func (s *search) collect(ctx context.Context) error {
	withSettings := []string{s.env.Dir}
	add := func(path string) { s.dirs[filepath.Dir(path)] = append(s.dirs[filepath.Dir(path)], path) }
	err := visitFiles(ctx, s.env, s.env.Dir, func(path string) {
		add(path)
		if filepath.Base(path) == settings.FileName && !s.skips(filepath.Dir(path)) {
			withSettings = append(withSettings, filepath.Dir(path))
		}
	})
	if err != nil {
		return err
	}
	expanded := map[settings.Glob]bool{}
	for _, dir := range withSettings {
		for _, glob := range s.layout(dir).Projects {
			if !expanded[glob] {
				expanded[glob] = true
				if err := s.expand(glob, add); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *search) expand(glob settings.Glob, add func(string)) error {
	matches := glob.Expand()
	if len(matches) == 0 {
		s.env.Report.Warnf("%s:%d: nothing matches %s", paths.Short(s.env.Dir, glob.File), glob.Line, glob.Pattern)
	}
	for _, match := range matches {
		if _, below := paths.Relative(s.env.Dir, match); !below {
			continue
		}
		if textfile.IsFile(match) {
			if literal := match == filepath.Join(glob.Dir, glob.Pattern); literal && !s.canTake(match) {
				return fault.Input("%s does not have the name of a manifest, so --recursive cannot use it",
					glob.Pattern).
					At(glob.File, glob.Line).
					WithHint("leave it out here, and run it alone with --gemfile or --cpanfile")
			}
			add(match)
		}
		for _, language := range s.wanted {
			if manifest, _ := language.Find(match); manifest != "" {
				add(manifest)
			}
		}
	}
	return nil
}

func (s *search) canTake(file string) bool {
	return slices.ContainsFunc(s.all, func(language ecosystem.Ecosystem) bool {
		usual, _ := language.Find(filepath.Dir(file))
		finder, ok := language.(ecosystem.FurtherManifests)
		return file == usual || ok && finder.LooksLikeManifest(filepath.Base(file))
	})
}

// layout returns as much as can be read. A broken settings file fails the runs of the projects below it, and no others.
func (s *search) layout(dir string) settings.Layout {
	if _, known := s.layouts[dir]; !known {
		own, err := settings.Load(s.env.Vars, s.top, dir)
		if file, _, _ := fault.Details(err); filepath.Dir(file) == dir {
			s.env.Report.Warnf("skipped %s, which cannot be read", s.name(file))
		}
		s.layouts[dir] = own.Layout
	}
	return s.layouts[dir]
}

// addProjects adds the project of dir's usual manifests, and one for each further manifest there.
func (s *search) addProjects(found *Found, dir string) {
	files := s.dirs[dir]
	slices.Sort(files)
	files = slices.Compact(files)
	var usual, further []pipeline.Manifest
	var misnamed error
	for _, language := range s.wanted {
		own, err := language.Find(dir)
		if err != nil {
			own, _, _ = fault.Details(err)
		}
		finder, _ := language.(ecosystem.FurtherManifests)
		for _, file := range files {
			mayBeFurther := finder != nil && finder.LooksLikeManifest(filepath.Base(file)) && textfile.IsFile(file)
			if file != own && !mayBeFurther {
				continue
			}
			manifest := pipeline.Manifest{Ecosystem: language.Name(), Path: file, Root: s.top}
			switch verdict := s.judge(file, file == own || finder.StandsAlone(file)); {
			case verdict == passedOver:
				found.PassedOver = append(found.PassedOver, s.name(file))
			case verdict == taken && file == own:
				usual, misnamed = append(usual, manifest), cmp.Or(misnamed, err)
			case verdict == taken:
				further = append(further, manifest)
			}
		}
	}
	var here []*Project
	if len(usual) > 0 {
		here = append(here, s.project(dir, usual...))
		here[0].Err = misnamed
	}
	if len(further) > 0 {
		// People run gemfiles/old.gemfile from the folder of the usual Gemfile.
		home := s.nearestUsual(dir, s.language(further[0]))
		for _, manifest := range further {
			here = append(here, s.project(home, manifest))
		}
	}
	for _, p := range here {
		p.SharesFolder = len(here) > 1
	}
	found.Projects = append(found.Projects, here...)
}

func (s *search) name(path string) string { return filepath.ToSlash(paths.Short(s.env.Dir, path)) }

func (s *search) language(manifest pipeline.Manifest) ecosystem.Ecosystem {
	isNamed := func(e ecosystem.Ecosystem) bool { return e.Name() == manifest.Ecosystem }
	return s.wanted[slices.IndexFunc(s.wanted, isNamed)]
}

// nearestUsual returns the first folder from start upward that has a usual manifest, or else the one that is searched.
func (s *search) nearestUsual(start string, language ecosystem.Ecosystem) string {
	for dir := range paths.Upward(start) {
		if usual, _ := language.Find(dir); usual != "" || dir == s.env.Dir {
			return dir
		}
	}
	return s.env.Dir
}

func (s *search) project(dir string, manifests ...pipeline.Manifest) *Project {
	vars := s.env.Vars.Set("PWD", dir)
	if finder, ok := s.language(manifests[0]).(ecosystem.FurtherManifests); ok {
		vars = finder.Select(vars, manifests[0].Path)
	}
	return &Project{Name: s.name(manifests[0].Path), Manifests: manifests, Scope: proc.Scope{Dir: dir, Vars: vars}}
}

// order links each follower to its leader, and sorts the projects. A circle is left for the run to refuse.
func (s *search) order(all []*Project) {
	byManifest := map[string]*Project{}
	for _, p := range all {
		byManifest[p.Manifests[0].Path] = p
	}
	for _, p := range all {
		manifest := p.Manifests[0].Path
		rule, _ := s.layouts[filepath.Dir(manifest)].LeaderOf(manifest)
		if leader := byManifest[rule.Leader]; !slices.Contains(leader.leaderChain(), p) {
			p.Leader = leader
		}
	}
	slices.SortFunc(all, func(a, b *Project) int {
		return cmp.Or(cmp.Compare(len(a.leaderChain()), len(b.leaderChain())), cmp.Compare(a.Name, b.Name))
	})
}

// leaderChain returns p, which may be nil, its leader, that one's leader, and so on.
func (p *Project) leaderChain() (chain []*Project) {
	for ; p != nil; p = p.Leader {
		chain = append(chain, p)
	}
	return chain
}
