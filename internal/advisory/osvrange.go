package advisory

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/redact"
	"depsolve/internal/version/gemver"
	"depsolve/internal/version/perlver"
	"depsolve/internal/version/shardver"
)

type osvRange struct {
	Type   string     `json:"type" yaml:"type"`
	Repo   string     `json:"repo" yaml:"repo"`
	Events []osvEvent `json:"events" yaml:"events"`
}

// osvEvent has exactly one of its fields.
type osvEvent struct {
	Introduced   string `json:"introduced" yaml:"introduced"`
	Fixed        string `json:"fixed" yaml:"fixed"`
	LastAffected string `json:"last_affected" yaml:"last_affected"`
	Limit        string `json:"limit" yaml:"limit"`
}

func (e osvEvent) version() string { return cmp.Or(e.Introduced, e.Fixed, e.LastAffected, e.Limit) }

func (r osvRange) isCommits() bool { return r.Type == "GIT" }

// beginning is the `introduced` that lies before every version, prereleases of 0 included.
const beginning = "0"

type compareFunc func(a, b string) int

// comparer orders an ecosystem's versions. A record may name a gem's or a shard's version by its tag, with a v.
func comparer(ecosystem string) compareFunc {
	compare := shardver.Compare
	switch ecosystem {
	case Perl:
		return func(a, b string) int { return perlver.Lenient(a).Compare(perlver.Lenient(b)) }
	case Ruby:
		compare = gemver.CompareText
	}
	return func(a, b string) int { return compare(strings.TrimPrefix(a, "v"), strings.TrimPrefix(b, "v")) }
}

// check refuses an entry that would otherwise silently match nothing.
func (a *osvAffected) check(ecosystem string) error {
	if len(a.Versions)+len(a.Ranges) == 0 {
		return errors.New("an affected package has neither `versions` nor `ranges`")
	}
	for _, r := range a.Ranges {
		if !slices.ContainsFunc(r.Events, func(e osvEvent) bool { return e.Introduced != "" }) {
			return errors.New("a range has no `introduced` event")
		}
		for _, e := range r.Events {
			version := e.version()
			if version == "" || version != e.Introduced+e.Fixed+e.LastAffected+e.Limit {
				return errors.New("an event must have one of `introduced`, `fixed`, `last_affected` and `limit`")
			}
			digits := strings.TrimPrefix(version, "v")
			startsAsVersion := digits != "" && digits[0] >= '0' && digits[0] <= '9'
			if ecosystem != "" && !r.isCommits() && e.Limit != "*" && !startsAsVersion {
				return fmt.Errorf("%q is not a version", version)
			}
		}
	}
	return nil
}

func (a *osvAffected) hasOnlyCommits() bool {
	return len(a.Versions) == 0 && !slices.ContainsFunc(a.Ranges, func(r osvRange) bool { return !r.isCommits() })
}

// namesCommit reports whether a range begins or ends with that commit. What lies between takes the history to tell.
func (a *osvAffected) namesCommit(revision string) bool {
	return revision != "" && slices.ContainsFunc(a.Ranges, func(r osvRange) bool {
		return slices.ContainsFunc(r.Events, func(e osvEvent) bool {
			return e.Introduced == revision || e.LastAffected == revision
		})
	})
}

func (a *osvAffected) includes(version string, compare compareFunc) bool {
	return slices.ContainsFunc(a.Versions, func(listed string) bool { return compare(listed, version) == 0 }) ||
		slices.ContainsFunc(a.Ranges, func(r osvRange) bool { return !r.isCommits() && r.includes(version, compare) })
}

// includes is the evaluation that the OSV schema gives.
func (r osvRange) includes(version string, compare compareFunc) bool {
	var affected, limited, belowLimit bool
	for _, e := range r.sorted(compare) {
		switch {
		case e.Limit != "":
			limited, belowLimit = true, belowLimit || e.Limit == "*" || compare(version, e.Limit) < 0
		case e.Introduced != "":
			affected = affected || e.Introduced == beginning || compare(version, e.Introduced) >= 0
		case e.Fixed != "":
			affected = affected && compare(version, e.Fixed) < 0
		default:
			affected = affected && compare(version, e.LastAffected) <= 0
		}
	}
	return affected && (belowLimit || !limited)
}

// sorted returns the events by version. At one version, a fix comes before a new beginning, and that before its end.
func (r osvRange) sorted(compare compareFunc) []osvEvent {
	rank := func(e osvEvent) int {
		switch {
		case e.Fixed != "":
			return -1
		case e.LastAffected != "":
			return 1
		}
		return 0
	}
	return slices.SortedStableFunc(slices.Values(r.Events), func(a, b osvEvent) int {
		switch {
		case a.Introduced == beginning:
			return -1
		case b.Introduced == beginning:
			return 1
		}
		return cmp.Or(compare(a.version(), b.version()), rank(a)-rank(b))
	})
}

// describe words the ranges, or else the listed versions.
func (a *osvAffected) describe(compare compareFunc) (ranges []string) {
	for _, r := range a.Ranges {
		if r.isCommits() {
			continue
		}
		open := false
		for _, e := range r.sorted(compare) {
			switch last := len(ranges) - 1; {
			case e.Introduced != "" && !open:
				ranges, open = append(ranges, ">= "+redact.Words(e.Introduced)), true
			case e.Fixed != "" && open:
				ranges[last], open = ranges[last]+", < "+redact.Words(e.Fixed), false
			case e.LastAffected != "" && open:
				ranges[last], open = ranges[last]+", <= "+redact.Words(e.LastAffected), false
			}
		}
	}
	if len(ranges) == 0 {
		for _, version := range a.Versions {
			ranges = append(ranges, "= "+redact.Words(version))
		}
	}
	return ranges
}
