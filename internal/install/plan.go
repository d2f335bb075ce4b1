package install

import "slices"

// Then makes one plan of two rounds of an install, so that what the first installed still counts as
// installed by this run. Either may be nil.
func (p *Plan) Then(next *Plan) *Plan {
	if p == nil {
		return next
	}
	if next == nil {
		return p
	}
	both := &Plan{Dir: next.Dir, Missing: slices.Clone(next.Missing), Messages: slices.Concat(p.Messages, next.Messages)}
	for _, item := range slices.Concat(p.Extraneous, next.Extraneous) {
		// What seemed extraneous may have turned out to be needed.
		needed := slices.Contains(next.Present, item) || slices.Contains(next.Missing, item)
		if !needed && !slices.Contains(both.Extraneous, item) {
			both.Extraneous = append(both.Extraneous, item)
		}
	}
	for _, item := range next.Present {
		if slices.Contains(p.Missing, item) {
			both.Missing = append(both.Missing, item)
		} else {
			both.Present = append(both.Present, item)
		}
	}
	return both
}
