package dists

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"

	"depsolve/internal/version/perlver"
)

// moduleOf returns the module that a file under lib/perl5, given by its key, is or documents.
func moduleOf(key string) string {
	extension := path.Ext(key)
	if key[0] != '/' || extension != ".pm" && extension != ".pod" {
		return ""
	}
	return strings.ReplaceAll(strings.TrimSuffix(key[1:], extension), "/", "::")
}

// disputes settles each file that several distributions ship. It returns the winners
// by key, and the distributions that must be placed again for local/ to agree.
func (r *run) disputes(records map[string]*record) (winners map[string]*record, unsettled []*record) {
	first, rivals := map[string]*record{}, map[string][]*record{}
	ceded := map[*record]map[string]bool{}
	for _, rec := range records {
		for i, name := range slices.Concat(rec.Files, rec.Ceded) {
			key := r.local.key(name)
			if i >= len(rec.Files) {
				if ceded[rec] == nil {
					ceded[rec] = map[string]bool{}
				}
				ceded[rec][key] = true
			}
			if other := first[key]; other == nil {
				first[key] = rec
			} else if other != rec && rivals[key] == nil {
				rivals[key] = []*record{other}
			}
			if (rivals[key] != nil || ceded[rec][key]) && !slices.Contains(rivals[key], rec) {
				rivals[key] = append(rivals[key], rec)
			}
		}
	}
	winners = r.winners(rivals)
	again := map[*record]bool{}
	for key, all := range rivals {
		misplaced := func(rec *record) bool { return ceded[rec][key] == (rec == winners[key]) }
		if r.local.seized[key] || slices.ContainsFunc(all, misplaced) {
			for _, rec := range all {
				again[rec] = true
			}
		}
	}
	return winners, slices.SortedFunc(maps.Keys(again), func(a, b *record) int {
		return strings.Compare(a.Name, b.Name)
	})
}

// winners gives a file to the distribution that the Graph chose for its module. Failing that it
// goes to the one that was chosen for more of the disputed modules, so that related files stay
// together; then to the higher version of the module; then to the first name.
func (r *run) winners(rivals map[string][]*record) map[string]*record {
	favoured := map[string]int{}
	for key, all := range rivals {
		if len(all) > 1 {
			favoured[r.chosen[moduleOf(key)]]++
		}
	}
	winners := make(map[string]*record, len(rivals))
	for key, all := range rivals {
		module := moduleOf(key)
		version := func(rec *record) perlver.Version {
			for _, p := range r.providers()[module] {
				if p.dist == rec.Name {
					return perlver.Lenient(p.version)
				}
			}
			return perlver.Version{}
		}
		at := slices.IndexFunc(all, func(rec *record) bool { return module != "" && rec.Name == r.chosen[module] })
		if at >= 0 {
			winners[key] = all[at]
			continue
		}
		winners[key] = slices.MaxFunc(all, func(a, b *record) int {
			return cmp.Or(cmp.Compare(favoured[a.Name], favoured[b.Name]), version(a).Compare(version(b)),
				strings.Compare(b.Name, a.Name))
		})
	}
	return winners
}
