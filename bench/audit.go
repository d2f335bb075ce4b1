package main

import (
	"bytes"
	"fmt"
	"path/filepath"
	"regexp"

	"depsolve/internal/archive"
)

// audited is an audit of one lock: as a list beside bundler-audit, and with the ways out.
type audited struct {
	gems, findings int
	listed         pair
	solved         series
}

// measureAudit audits GitLab's lock, the largest of the real ones, once its local gems are taken out of it.
func (b *bench) measureAudit() error {
	if b.shared == "" {
		b.report.note("The audit needs the real advisories, so it was left out.")
		return nil
	}
	j, err := b.auditJob()
	if err != nil {
		return err
	}
	defer j.server.Close()
	// depsolve revalidates its download on every run, whereas bundler-audit is not asked to update its checkout.
	advisories := serveFolder(filepath.Join(b.shared, "audit"))
	defer advisories.Close()
	j.env = append(j.env, "DEPSOLVE_ADVISORIES_RUBY="+advisories.URL+"/ruby-advisory-db.tar.gz")
	ours := b.sides(j)[0]
	if _, err := ours.run(cold, 0); err != nil {
		return err
	}
	result := audited{gems: len(j.agreed) - 1}

	// Each command's findings are read from its text, and all must agree.
	var agreed facts
	auditor := func(finding string, command ...string) func() (sample, error) {
		return func() (sample, error) {
			s, err := b.time(ours.project, ours.environ(), command...)
			if err != nil {
				return s, err
			}
			found := facts{}
			for _, m := range regexp.MustCompile(finding).FindAllSubmatch(s.output, -1) {
				found[string(m[1])+" "+string(m[2])] = ""
			}
			if agreed == nil {
				agreed = found
			}
			if s.Exit != 1 || len(found) == 0 || bytes.Contains(s.output, []byte("could not be solved")) {
				return s, s.failure(command[0])
			}
			return s, agreed.compare(found)
		}
	}
	const ourFinding = `"kind": "package",\s+"name": "(.+)",\s+"version": ".+",\s+"id": "(.+)"`
	command := []string{
		b.depsolve, "audit", "--json", "--ruby-version", recordedRuby, "--ruby-platform", "x86_64-linux",
	}
	contestants := []func() (sample, error){
		auditor(ourFinding, command...), auditor(ourFinding, append(command, "--no-solve")...),
	}
	if peer := b.peer("bundle_audit"); peer != "" {
		const theirFinding = `"gem":\s*\{\s*"name":\s*"([^"]+)"[^}]*\},\s*` +
			`"advisory":\s*\{\s*"path":\s*"[^"]*",\s*"id":\s*"([^"]+)"`
		contestants = append(contestants, auditor(theirFinding, peer, "check", "--no-update", "--format", "json"))
	}
	// This run fills the cache.
	if _, err := contestants[0](); err != nil {
		return err
	}
	times, err := b.inTurn(contestants...)
	if err != nil {
		return err
	}
	times = append(times, nil)
	result.findings, result.solved, result.listed = len(agreed), times[0], pair{times[1], times[2]}
	b.report.audits = append(b.report.audits, result)
	return nil
}

func (b *bench) auditJob() (*job, error) {
	database, err := b.prepared("ruby-advisories", func(dir string) error {
		packed := filepath.Join(b.shared, "audit", "ruby-advisory-db.tar.gz")
		return archive.ExtractFile(b.ctx, packed, dir, archive.Options{StripTop: true})
	})
	if err != nil {
		return nil, err
	}
	lock, err := readFiles(filepath.Join(b.shared, "ruby", "locks"), "gitlab.lock")
	if err != nil {
		return nil, err
	}
	j, err := b.realLockJob("gitlab-flat")
	if err != nil {
		return nil, err
	}
	j.project["Gemfile.lock"], j.peers = lock["gitlab.lock"], nil
	j.env = append(j.env, "BUNDLER_AUDIT_DB="+database)
	return j, nil
}

func (r *report) auditTable() *table {
	t := newTable("Audit", "Work", "depsolve", "bundler-audit", "Ratio")
	for _, a := range r.audits {
		t.add(fmt.Sprintf("list %d findings in %d gems", a.findings, a.gems), showTime(a.listed.ours.wall()),
			showTime(a.listed.peer.wall()), showRatio(a.listed.ratio()))
		t.add("solve the way out of each", showTime(a.solved.wall()), absent, absent)
	}
	return t
}
