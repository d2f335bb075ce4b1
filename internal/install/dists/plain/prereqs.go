package plain

import (
	"slices"
	"strings"

	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/version/perlver"
)

const requires = "requires"

// prereqs reads a hash of modules and ranges.
func (args arguments) prereqs(key, phase, relationship string) (list []cpanmeta.Prereq) {
	table := args.table(key)
	for _, module := range table.Keys() {
		text := "0"
		if value := table.Get(module); value != nil {
			text = args.call.VersionText(value)
		}
		list = append(list, args.prereq(phase, relationship, module, text))
	}
	return list
}

func (args arguments) prereq(phase, relationship, module, text string) cpanmeta.Prereq {
	wanted, err := perlver.ParseRange(strings.TrimSpace(text))
	if err != nil || !cpanmeta.IsModuleName(module) {
		args.call.Refuse("the requirement %s %s", module, text)
	}
	return cpanmeta.Prereq{Phase: phase, Relationship: relationship, Module: module, Range: wanted}
}

// replace puts new requirements in place of a phase's.
func replace(list []cpanmeta.Prereq, phase string, with []cpanmeta.Prereq) []cpanmeta.Prereq {
	return append(slices.DeleteFunc(list, func(p cpanmeta.Prereq) bool {
		return p.Phase == phase && p.Relationship == requires
	}), with...)
}

// include adds a requirement, in place of any for the same module.
func include(list []cpanmeta.Prereq, added cpanmeta.Prereq) []cpanmeta.Prereq {
	return append(slices.DeleteFunc(list, func(p cpanmeta.Prereq) bool {
		return p.Phase == added.Phase && p.Relationship == added.Relationship && p.Module == added.Module
	}), added)
}
