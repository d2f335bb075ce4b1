package perl

import (
	"context"
	"net/http"

	"depsolve/internal/source/cpan"
	"depsolve/internal/web"
)

// liveMirrors leaves out the mirrors that are down or gone, if the settings allow it and another one is left.
// One that refuses us stays, so that a wrong password does not put a public release in a private one's place.
func (p *project) liveMirrors(ctx context.Context, mirrors []string) []string {
	if !p.settings.SkipsDeadMirrors || len(p.settings.Mirrors) < 2 {
		return mirrors
	}
	var live []string
	var failures []error
	for _, mirror := range mirrors {
		_, err := cpan.New(p.env, cpan.Options{Mirrors: []string{mirror}}).Lookup(ctx, perlName)
		status := web.Status(err)
		if err == nil || status == http.StatusUnauthorized || status == http.StatusForbidden {
			live = append(live, mirror)
		} else {
			failures = append(failures, err)
		}
	}
	if live == nil || ctx.Err() != nil {
		return mirrors
	}
	for _, err := range failures {
		p.env.Report.Warnf("skipping a mirror that does not answer: %v", err)
	}
	return live
}
