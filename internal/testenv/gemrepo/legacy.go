package gemrepo

import (
	"bytes"
	"cmp"
	"compress/zlib"
	"encoding/binary"
	"slices"

	"depsolve/internal/version/gemver"
)

const (
	specsName      = "specs.4.8.gz"
	latestName     = "latest_specs.4.8.gz"
	prereleaseName = "prerelease_specs.4.8.gz"
)

func legacyIndex(gems []Gem) []file {
	var releases, prereleases []dump
	for i := range gems {
		g := &gems[i]
		tuple := array(text(g.Name), version(g.Version), text(cmp.Or(g.Platform, "ruby")))
		if gemver.MustParse(g.Version).Prerelease() {
			prereleases = append(prereleases, tuple)
		} else {
			releases = append(releases, tuple)
		}
	}
	// Clients that read the latest list sort it themselves, so it may hold everything.
	list := gzipped(document(array(releases...)))
	return []file{{specsName, list}, {latestName, list}, {prereleaseName, gzipped(document(array(prereleases...)))}}
}

func marshalSpecs(gems []Gem) []file {
	files := make([]file, len(gems))
	deflater := zlib.NewWriter(nil)
	for i := range gems {
		var packed bytes.Buffer
		deflater.Reset(&packed)
		_, _ = deflater.Write(document(gems[i].marshalSpec()))
		_ = deflater.Close()
		files[i] = file{"quick/Marshal.4.8/" + gems[i].FullName() + ".gemspec.rz", packed.Bytes()}
	}
	return files
}

func (g *Gem) marshalSpec() dump {
	var deps []dump
	for _, dep := range g.Dependencies {
		deps = append(deps, slices.Concat(dump("o"), symbol("Gem::Dependency"), number(3),
			symbol("@name"), text(dep.Name), symbol("@requirement"), requirement(dep.Requirement), symbol("@type"),
			symbol(dep.kind())))
	}
	null, platform := dump("0"), text(cmp.Or(g.Platform, "ruby"))
	fields := array(
		text(rubygemsVersion), append(dump("i"), number(4)...), text(g.Name), version(g.Version), text("2024-01-01"),
		text(summary),
		requirement(g.Ruby), requirement(g.Rubygems), platform, array(deps...), text(""), null, array(text("Example")),
		null, null,
		dump("T"), platform, array(text("MIT")), append(dump("{"), number(0)...),
	)
	return slices.Concat(dump("u"), symbol("Gem::Specification"), counted(string(document(fields))))
}

// dump is a value in Ruby's Marshal format. Nothing is written as a link, which the format allows.
type dump []byte

func document(value dump) []byte { return append([]byte{4, 8}, value...) }

func number(n int) dump {
	switch {
	case n == 0:
		return dump{0}
	case n < 123:
		return dump{byte(n + 5)}
	}
	return binary.LittleEndian.AppendUint32(dump{4}, uint32(n))
}

func counted(s string) dump { return append(number(len(s)), s...) }
func symbol(s string) dump  { return append(dump(":"), counted(s)...) }

func text(s string) dump {
	return slices.Concat(dump(`I"`), counted(s), number(1), symbol("E"), dump("T"))
}

func array(items ...dump) dump {
	return slices.Concat(dump("["), number(len(items)), slices.Concat(items...))
}

func version(s string) dump { return slices.Concat(dump("U"), symbol("Gem::Version"), array(text(s))) }

func requirement(s string) dump {
	var pairs []dump
	for _, clause := range clauses(s) {
		pairs = append(pairs, array(text(string(clause.Op)), version(clause.Version.String())))
	}
	return slices.Concat(dump("U"), symbol("Gem::Requirement"), array(array(pairs...)))
}
