// Package pipeline runs the steps of a command, for every ecosystem of a folder:
// read manifests and locks, resolve, install, and only then write the locks.
package pipeline

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/progress"
	"depsolve/internal/settings"
)

// Config says which projects to open, and how.
type Config struct {
	Ecosystems []ecosystem.Ecosystem
	// Only limits the run to the named ecosystems.
	Only    []string
	Options *ecosystem.Options
	// Exclusive keeps other runs that change the folder out until Close.
	Exclusive bool
	// Cooldown is from the command line, and so outranks the settings.
	Cooldown model.Cooldown
}

// Workspace is the projects of one folder. It is not safe for concurrent use.
type Workspace struct {
	config   Config
	report   progress.Reporter
	settings settings.Settings
	cooldown model.Cooldown
	parts    []*part
	records  []*record
	unlocks  []func()
}

// part is one ecosystem's project, and what the run has learnt of it so far.
type part struct {
	ecosystem ecosystem.Ecosystem
	manifest  string
	project   ecosystem.Project
	info      ecosystem.Info

	native lockText
	record *record // nil when it has no place in a depsolve.lock
	pins   pins
	graph  *model.Graph // the resolution
}

func (p *part) name() string { return p.ecosystem.Name() }

// Open finds the manifests, from the working directory upward, and reads them. The caller must Close the result.
func Open(ctx context.Context, config Config) (*Workspace, error) {
	w := &Workspace{config: config, report: config.Options.Report}
	if err := w.open(ctx); err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

func (w *Workspace) open(ctx context.Context) (err error) {
	if w.parts, err = find(w.config); err != nil {
		return err
	}
	if w.config.Exclusive {
		if err := w.exclude(ctx); err != nil {
			return err
		}
	}
	if w.settings, err = settings.Load(filepath.Dir(w.parts[0].manifest)); err != nil {
		return err
	}
	w.cooldown = w.settings.Cooldown
	if flag := w.config.Cooldown; flag.Set {
		w.cooldown.Days, w.cooldown.Set = flag.Days, true
	}
	w.cooldown.Exempt = slices.Concat(w.cooldown.Exempt, w.config.Cooldown.Exempt)
	w.cooldown.Now = time.Now()
	for _, p := range w.parts {
		if err := w.openPart(ctx, p); err != nil {
			return err
		}
	}
	return nil
}

func (w *Workspace) openPart(ctx context.Context, p *part) (err error) {
	if p.project, err = p.ecosystem.Open(ctx, p.manifest, w.config.Options); err != nil {
		return err
	}
	p.info = p.project.Info()
	return nil
}

// Close lets other runs into the folder. It may be called more than once.
func (w *Workspace) Close() {
	for _, unlock := range w.unlocks {
		unlock()
	}
	w.unlocks = nil
}

// find returns a part for each manifest in the nearest folder that has any.
func find(config Config) ([]*part, error) {
	wanted, err := choose(config)
	if err != nil {
		return nil, err
	}
	start, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	for dir := start; ; dir = filepath.Dir(dir) {
		var parts []*part
		for _, e := range wanted {
			manifest, err := e.Find(dir)
			if err != nil {
				return nil, err
			}
			if manifest != "" {
				parts = append(parts, &part{ecosystem: e, manifest: manifest})
			}
		}
		if len(parts) > 0 {
			return parts, nil
		}
		if dir == filepath.Dir(dir) {
			return nil, fault.Input("there is no %s project in %s or any folder above it", orList(names(wanted)), start).
				WithHint("run depsolve in the folder that has the manifest, or name that folder with -C")
		}
	}
}

func choose(config Config) ([]ecosystem.Ecosystem, error) {
	if len(config.Only) == 0 {
		return config.Ecosystems, nil
	}
	known := names(config.Ecosystems)
	for _, name := range config.Only {
		if !slices.Contains(known, name) {
			return nil, fault.Input("--only %s: no such ecosystem", name).WithHint("use %s", orList(known))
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

func orList(words []string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " or " + words[len(words)-1]
}
