// Package buildscript works out what a Makefile.PL or Build.PL will require, without running perl.
//
// It follows the script with the evaluator, and takes both ways at each branch that it cannot decide. The answer
// is a forecast: only the real configure step can tell for certain, so an installer still checks.
package buildscript

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/parse/perl"
)

// Rules changes whenever this package's results do, so that those in a cache are not used.
const Rules = "2"

// Options describe the perl that would run the script.
type Options struct {
	// Meta is the distribution's META file, or nil.
	Meta *cpanmeta.Meta
	// PerlVersion is $], such as "5.036000".
	PerlVersion string
	// Systems are the values of $^O to allow for. There is at least one.
	Systems []string
	// Core maps that perl's core modules to their versions. Any other module may or may not be installed.
	Core map[string]string
	// Getenv reads the script's variables. If it is nil, any variable may be set, apart from those for authors.
	Getenv func(name string) (string, bool)
}

// Forecast is what configuring will write into MYMETA as hard requirements, in all phases.
type Forecast struct {
	// Certain is required whichever way the script goes, and Possible on only some ways or systems.
	Certain, Possible []cpanmeta.Prereq
	// Unread, if not empty, says why the script could not be followed to its end. It may then require
	// anything: Certain is empty, and Possible has what META lists and what was seen of the script.
	Unread string
}

// Read forecasts the requirements of the distribution in dist. Like installers, it prefers Build.PL.
func Read(dist fs.FS, opts Options) Forecast {
	if opts.Meta == nil {
		opts.Meta = &cpanmeta.Meta{Dynamic: true}
	}
	if opts.Meta.StaticInstall {
		return Forecast{Certain: hard(opts.Meta.Prereqs)}
	}
	forecast := Forecast{Unread: "it has neither Build.PL nor Makefile.PL"}
	for _, script := range []string{"Build.PL", "Makefile.PL"} {
		if text, err := readSource(dist, script); err == nil {
			forecast = (&reader{Options: opts, dist: dist, script: script}).read(text)
			break
		}
	}
	if forecast.Unread != "" {
		forecast.Possible = union(hard(opts.Meta.Prereqs), forecast.Possible)
	}
	return forecast
}

func readSource(dist fs.FS, name string) (string, error) {
	info, err := fs.Stat(dist, name)
	if err != nil {
		return "", err
	}
	if !info.Mode().IsRegular() || info.Size() > perl.MaxSourceBytes {
		return "", fs.ErrInvalid
	}
	text, err := fs.ReadFile(dist, name)
	return strings.ReplaceAll(strings.TrimPrefix(string(text), "\ufeff"), "\r\n", "\n"), err
}

// reader gathers the outcomes of all the ways through one script.
type reader struct {
	Options
	dist   fs.FS
	script string

	survive     bool // a die that nothing catches is ignored
	askedSystem bool // the script has looked at which system it runs on
	outcomes    [][]cpanmeta.Prereq
	doubt       string // the first reason why the outcomes may lack something
}

func (r *reader) doubtf(format string, args ...any) {
	r.doubt = cmp.Or(r.doubt, fmt.Sprintf(format, args...))
}

// explore adds the outcomes of every way through the script, on every system that it tells apart.
func (r *reader) explore(text string) {
	for i, system := range r.Systems {
		if i > 0 && !r.askedSystem {
			break
		}
		var current *run
		err := perl.Explore(text, func() *perl.Host {
			current = &run{reader: r, system: system}
			return current.host()
		}, func(err error) bool {
			if current.concluded {
				r.outcomes = append(r.outcomes, current.prereqs)
			} else if _, died := errors.AsType[*perl.Died](err); err != nil && !died {
				r.doubtf("%v", err)
			}
			return current.concluded
		})
		if err != nil {
			r.doubtf("%v", err)
		}
	}
}

// countModules counts the run-time requirements.
func countModules(prereqs []cpanmeta.Prereq) int {
	return len(slices.DeleteFunc(hard(prereqs), func(p cpanmeta.Prereq) bool {
		return p.Phase != cpanmeta.Runtime || p.Module == "perl"
	}))
}

func (r *reader) read(text string) Forecast {
	if r.script == "Build.PL" && strings.Contains(text, "MYMETA.json") && len(r.Meta.Prereqs) > 0 {
		// Minilla's scripts end by copying META over what the builder wrote.
		return Forecast{Certain: hard(r.Meta.Prereqs)}
	}
	r.explore(text)
	if len(r.outcomes) == 0 {
		// A script that dies on every way most likely checks the result of work that was not done here.
		r.survive = true
		r.explore(text)
	}
	all := union(r.outcomes...)
	const manyModules = 4
	if len(r.outcomes) == 0 {
		r.doubtf("it calls no known builder")
	} else if countModules(all) == 0 && countModules(r.Meta.Prereqs) >= manyModules {
		r.doubtf("it seems to require nothing that its META lists")
	}
	if r.doubt != "" {
		return Forecast{Possible: all, Unread: r.script + ": " + r.doubt}
	}
	var forecast Forecast
	for _, p := range all {
		// Where the ways differ only in the version, the lowest is certain.
		implied := func(q cpanmeta.Prereq) bool {
			raised := p.Range.IsMinimum() && q.Range.Minimum().Compare(p.Range.Minimum()) >= 0
			sameNeed := q.Module == p.Module && q.Phase == p.Phase
			return same(p, q) || sameNeed && raised
		}
		lacks := func(outcome []cpanmeta.Prereq) bool { return !slices.ContainsFunc(outcome, implied) }
		if slices.ContainsFunc(r.outcomes, lacks) {
			forecast.Possible = append(forecast.Possible, p)
		} else {
			forecast.Certain = append(forecast.Certain, p)
		}
	}
	return forecast
}

func hard(prereqs []cpanmeta.Prereq) []cpanmeta.Prereq {
	return slices.DeleteFunc(slices.Clone(prereqs), func(p cpanmeta.Prereq) bool { return p.Relationship != requires })
}

func compare(a, b cpanmeta.Prereq) int {
	if order := cmp.Or(cmp.Compare(a.Phase, b.Phase), cmp.Compare(a.Module, b.Module)); order != 0 {
		return order
	}
	return cmp.Compare(a.Range.String(), b.Range.String())
}

func same(a, b cpanmeta.Prereq) bool { return compare(a, b) == 0 }

// union returns the requirements of all the lists, sorted and each once.
func union(lists ...[]cpanmeta.Prereq) []cpanmeta.Prereq {
	all := slices.Concat(lists...)
	slices.SortFunc(all, compare)
	return slices.CompactFunc(all, same)
}
