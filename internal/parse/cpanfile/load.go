package cpanfile

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/parse/perl"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/textfile"
)

// Options say how a cpanfile is run. The zero value is usable.
type Options struct {
	// Vars are the variables that the file sees, and give the PATH on which perl is looked for.
	Vars proc.Environ
	// NoExec makes it an error when the file needs the real perl.
	NoExec bool
	Report progress.Reporter
	// PerlVersion gives $] of the target perl, such as "5.036000". It is called only if the file asks.
	PerlVersion func() (string, error)
	// OS gives $^O of the target perl. It is called only if the file asks. Nil means this machine's.
	OS func() (string, error)
}

// Load runs the cpanfile at path, which is absolute. What the built-in evaluator cannot
// decide is handed to the perl on PATH, with a note that says so.
func Load(ctx context.Context, path string, opts Options) (*File, error) {
	text, _, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	if opts.Report == nil {
		opts.Report = progress.Discard
	}
	file, err := evaluate(path, string(text), opts)
	var (
		unsupported *perl.Unsupported
		died        *perl.Died
		tooBig      *perl.TooBig
	)
	switch {
	case errors.As(err, &unsupported):
		if typo := mistyped(unsupported.Token); typo != nil {
			return nil, typo.At(path, unsupported.Line)
		}
		file, err = handOver(ctx, path, text, unsupported, opts)
	case errors.As(err, &died):
		err = fault.Input("%s", died.Message).At(path, died.Line)
	case errors.As(err, &tooBig):
		err = fault.Input("the file needs more than %s", tooBig.Limit).At(path, tooBig.Line)
	}
	if err != nil {
		return nil, err
	}
	return file, file.review(opts.Report)
}

// mistyped explains a token that perl would reject too, less clearly.
func mistyped(token string) *fault.Error {
	if found := textfile.FindLookAlike(token); found != "" {
		return fault.Input("found %s", found)
	}
	if lower := strings.ToLower(token); lower != token && slices.Contains(functions(), lower) {
		return fault.Input("`%s` must be written `%s`", token, lower)
	}
	return nil
}

// review warns of what Perl accepts but the author cannot have meant.
func (f *File) review(report progress.Reporter) error {
	counts := map[string]int{}
	for i, d := range f.Declarations {
		if found := textfile.FindLookAlike(d.Module + d.Range); found != "" {
			return fault.Input("found %s", found).At(f.Path, d.Line)
		}
		if d.Module == "" {
			return fault.Input("`%s` names no module", d.Relationship).At(f.Path, d.Line)
		}
		place := fmt.Sprintf("%s:%d", d.File, d.Line)
		// With a comma for a semicolon, the later statement runs first, and its result becomes this one's version.
		ranAfterNext := i > 0 && f.Declarations[i-1].Line > d.Line
		if ranAfterNext && d.Range == strconv.Itoa(counts[d.Feature]) {
			report.Warnf("%s: %s is read as needing version %s, as Carton reads it: "+
				"this statement has no semicolon, so it runs into the next", place, d.Module, d.Range)
		}
		counts[d.Feature]++
		if !KnownPhase(d.Phase) {
			report.Warnf("%s: %s is ignored, as it is by Carton: there is no phase %q", place, d.Module, d.Phase)
		}
		for _, key := range slices.Sorted(maps.Keys(d.Options)) {
			if strings.IndexAny(key, "0123456789<>=!") == 0 {
				report.Warnf("%s: %q is ignored for %s, as it is by Carton: "+
					"a range is one string, and a statement ends in a semicolon", place, key, d.Module)
			}
		}
	}
	return nil
}

func (f *File) declare(d Declaration) {
	d.File = filepath.Base(f.Path)
	f.Declarations = append(f.Declarations, d)
}

// describe records a feature. The last description given is the one that is kept.
func (f *File) describe(feature Feature) {
	if i := slices.IndexFunc(f.Features, func(known Feature) bool { return known.Name == feature.Name }); i >= 0 {
		f.Features[i] = feature
	} else {
		f.Features = append(f.Features, feature)
	}
}
