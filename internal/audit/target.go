package audit

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"depsolve/internal/advisory"
	"depsolve/internal/ecosystem"
	"depsolve/internal/version/perlver"
)

// findInTargets checks the interpreter and the native tool.
func (a *auditor) findInTargets(ctx context.Context, checked *Checked, report *Report) error {
	targeter, ok := a.lock.Project.(ecosystem.Targeter)
	if !ok || a.database == nil {
		return nil
	}
	targets, err := targeter.Targets(ctx, a.lock.Graph)
	if err != nil {
		return err
	}
	for _, t := range targets {
		e, kind := a.entry(t.Name), KindTool
		if !t.Tool {
			e, kind = &entry{}, KindRuntime
			e.public, e.err = a.database.Runtime(t.Name)
		}
		switch {
		case t.Version == "":
			report.NotChecked = append(report.NotChecked,
				NotChecked{a.lock.Ecosystem, t.Name, "its version is not known; " + t.Origin})
			continue
		case e.err != nil:
			return e.err
		}
		checked.Targets = append(checked.Targets, t.Name+" "+t.Version)
		first := len(a.findings)
		subject := Finding{Kind: kind, Name: t.Name, Version: t.Version, Origin: t.Origin, Line: a.lineOfTarget(t)}
		a.record(subject, e.affecting(t.Version), true)
		a.adviseUpgrade(t, e, a.findings[first:])
	}
	return nil
}

// lineOfTarget returns the line of a Gemfile.lock that names the target, or 1.
func (a *auditor) lineOfTarget(t ecosystem.Target) int {
	heading := "\nRUBY VERSION\n"
	if t.Tool {
		heading = "\nBUNDLED WITH\n"
	}
	before, _, found := bytes.Cut(a.lock.Text, []byte(heading))
	if !found {
		return 1
	}
	return 3 + bytes.Count(before, []byte("\n"))
}

// adviseUpgrade names the lowest version with the fewest advisories, among those that the advisories call patched.
// No index lists the releases of an interpreter, and no lock can choose one.
func (a *auditor) adviseUpgrade(t ecosystem.Target, e *entry, findings []Finding) {
	remaining := func(version string) []*advisory.Advisory {
		belowThreshold := func(adv *advisory.Advisory) bool { return !a.reported(adv) }
		return slices.DeleteFunc(a.unignored(e, t.Name, version), belowThreshold)
	}
	best := t.Version
	for _, version := range a.patchedVersions(t, e) {
		if len(remaining(version)) < len(remaining(best)) {
			best = version
		}
	}
	left := remaining(best)
	for i := range findings {
		f := &findings[i]
		switch {
		case slices.ContainsFunc(left, func(adv *advisory.Advisory) bool { return adv.ID == f.ID }):
			f.Fix = newFix(None, "the advisories name no release that fixes it")
			continue
		case t.Tool:
			f.Fix = newFix(Manual, "use %s %s: `depsolve lock --%[1]s-version %[2]s`", t.Name, best)
		default:
			f.Fix = newFix(Manual, "use %s %s, the lowest that the advisories name as patched", t.Name, best)
		}
		f.Fix.Version = best
	}
}

// patchedVersions returns the later stable versions that the advisories' ranges name, oldest first.
func (a *auditor) patchedVersions(t ecosystem.Target, e *entry) (versions []string) {
	for _, adv := range e.public {
		for clause := range strings.SplitSeq(strings.Join(adv.Patched, ","), ",") {
			version := strings.TrimLeft(clause, " ~>=") // An upper bound keeps its "<", and so is no version.
			stable := version != "" && strings.Trim(version, "0123456789.") == ""
			if t.Name == "perl" && stable {
				parsed := perlver.Lenient(version)
				version, stable = strings.TrimPrefix(parsed.Normal(), "v"), parsed.Part(1)%2 == 0
			}
			if stable && a.info.Compare(version, t.Version) > 0 {
				versions = append(versions, version)
			}
		}
	}
	slices.SortFunc(versions, a.info.Compare)
	return slices.Compact(versions)
}
