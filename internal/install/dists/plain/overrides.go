package plain

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"depsolve/internal/parse/perl"
)

// A script changes what MakeMaker does by defining its methods anew in package MY. Those that are followed here
// either choose the files to install, as libscan does, or give text for parts of the makefile that no install runs.
var (
	// emptySections have no text of MakeMaker's own.
	emptySections = strings.Fields("postamble depend")
	idleSections  = strings.Fields(`test dist_basics dist_core dist_test dist_ci distdir distmeta distsignature
		clean realclean metafile signature ppd`)
	// testCommands give lines for the recipe of `make test`.
	testCommands = strings.Fields("test_via_harness test_via_script")
)

const libscanMethod = "libscan"

var makeMakerObject = &perl.Object{Class: "MY"}

func (a *analysis) offerOverrides(h *perl.Host) {
	h.Adopt = func(name string, code *perl.Code) bool {
		method, inMY := strings.CutPrefix(name, "MY::")
		if inMY {
			a.overrides[method] = code
		}
		return inMY && h.Funcs["MY::SUPER::"+method] != nil
	}
	// Any such text has a line end, and the evaluator refuses to match a pattern against that.
	inherit := func(methods []string, text string) {
		for _, method := range methods {
			h.Funcs["MY::SUPER::"+method] = func(c *perl.Invocation) []perl.Value {
				if method == "depend" && len(c.Args) > 1 {
					c.Refuse("SUPER::depend with arguments")
				}
				return one(perl.Str(text))
			}
		}
	}
	h.Funcs["MY::catdir"], h.Funcs["MY::catfile"] = a.joinPathMethod, a.joinPathMethod
	inherit(emptySections, "")
	inherit(idleSections, "\nsection ::\n\t$(NOOP)\n")
	inherit(testCommands, "\t$(NOOP)\n")
	h.Funcs["MY::SUPER::"+libscanMethod] = func(c *perl.Invocation) []perl.Value {
		if name := c.Text(c.Arg(1)); standardLibscan(name) {
			return one(perl.Str(name))
		}
		return one(perl.Str(""))
	}
}

// makeMakerCan is MM->can, for the methods that scripts ask about to tell MakeMaker's age.
func makeMakerCan(c *perl.Invocation) []perl.Value {
	if method := c.Text(c.Arg(1)); method != "signature_target" && method != "metafile_target" {
		c.Refuse("whether MakeMaker has the method %s", method)
	}
	return truth()
}

// standardLibscan reports whether MakeMaker's own libscan lets a name pass.
func standardLibscan(name string) bool {
	isVersionControl := func(part string) bool {
		return slices.Contains([]string{"RCS", "CVS", "SCCS", ".svn", "_darcs"}, part)
	}
	return !strings.EqualFold(name, "README.pod") && !slices.ContainsFunc(strings.Split(name, "/"), isVersionControl)
}

// libscan reports whether the method in force lets a name pass. It may not rename it.
func (a *analysis) libscan(c *perl.Invocation, name string) bool {
	override := a.overrides[libscanMethod]
	if override == nil {
		return standardLibscan(name)
	}
	result := c.Call(override, perl.Unknown{What: "$_ in libscan"}, makeMakerObject, perl.Str(name))
	if c.True(result) && c.Text(result) != name {
		c.Refuse("a libscan that renames %s", name)
	}
	return c.True(result)
}

// scansFile reports whether libscan lets a file of a library folder pass: first each folder on the way to it,
// and then the place that it is to go to.
func (a *analysis) scansFile(c *perl.Invocation, name, to string) bool {
	for dir := range strings.SplitSeq("./"+path.Dir(name), "/") {
		if !a.libscan(c, dir) {
			return false
		}
	}
	// How MakeMaker spells that place depends on its version.
	to = strings.TrimPrefix(to, libDir)
	passes := a.libscan(c, "blib/lib/"+to)
	if passes != a.libscan(c, "$(INST_LIB)/"+to) {
		c.Refuse("a libscan that goes by the name of the build's folder")
	}
	return passes
}

// checkAddedRules makes sure that nothing which the script adds to the makefile takes part in an install.
func (a *analysis) checkAddedRules(args arguments) error {
	if a.sharePostamble && a.overrides["postamble"] != nil {
		return errors.New("it has two postambles")
	}
	c, texts := args.call, map[string]string{}
	for key, separator := range map[string]string{"depend": " : ", "macro": " = "} {
		table := args.within(key)
		for _, name := range args.table(key).Keys() {
			texts[key] += name + separator + table.text(name) + "\n"
		}
	}
	for _, method := range slices.Sorted(maps.Keys(a.overrides)) {
		given, before := []perl.Value{makeMakerObject}, ""
		switch {
		case method == libscanMethod:
			continue
		case slices.Contains(testCommands, method):
			given, before = append(given, perl.Str("$(FULLPERLRUN)"), perl.Str("$(TEST_FILES)")), "test ::\n"
		default:
			given = append(given, args.table(method).Pairs()...)
		}
		texts["MY::"+method] = before + c.Text(c.Call(a.overrides[method], perl.Unknown{What: "$_"}, given...))
	}
	for _, origin := range slices.Sorted(maps.Keys(texts)) {
		if err := a.checkMakeText(texts[origin], args.text("VERSION_FROM")); err != nil {
			return fmt.Errorf("%s %w", origin, err)
		}
	}
	return nil
}
