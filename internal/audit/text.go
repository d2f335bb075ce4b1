package audit

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"depsolve/internal/graph"
	"depsolve/internal/phrase"
	"depsolve/internal/redact"
)

// writeLine writes exactly one line, whatever the advisories' texts hold.
func writeLine(out io.Writer, format string, args ...any) {
	_, _ = io.WriteString(out, strings.TrimRight(redact.Line(fmt.Sprintf(format, args...)), " ")+"\n")
}

// Write writes the report as text: each package with its findings and its fix, then a summary.
func (r *Report) Write(out io.Writer) {
	for _, findings := range byPackage(r.Findings) {
		r.writePackage(out, findings)
		writeLine(out, "")
	}
	if r.options.Mode == Preview || r.options.Mode == Apply {
		r.writePlans(out)
	}
	for _, c := range r.Checked {
		var databases []string
		for _, db := range c.Databases {
			databases = append(databases, strings.TrimSuffix(db.Name+" of "+db.Date, " of "))
		}
		subjects := append([]string{phrase.Count(c.Packages, "package") + " of " + c.Lock}, c.Targets...)
		writeLine(out, "Checked %s against %s", strings.Join(subjects, ", "), strings.Join(databases, " and "))
	}
	for _, n := range r.NotChecked {
		writeLine(out, "%s is not checked: %s", n.Name, n.Reason)
	}
	for _, f := range r.Ignored {
		writeLine(out, "Ignored %s in %s: %s", f.ID, f.subject(), f.Reason)
	}
	if summary := r.Summary(); summary != "" {
		writeLine(out, "%s", summary)
	}
}

// Summary counts the findings in one line. It is empty if nothing was checked.
func (r *Report) Summary() string {
	if len(r.Findings) == 0 {
		if len(r.Checked) == 0 {
			return ""
		}
		return "No findings in what was checked"
	}
	text := phrase.Count(len(r.Findings), "finding") + " in " + phrase.Count(len(byPackage(r.Findings)), "package")
	if r.options.Mode == Apply {
		text = "Left: " + text
	}
	var cleared, changes int
	for _, plan := range r.Plans {
		cleared, changes = cleared+len(plan.Clears), changes+len(plan.Changes)
	}
	if cleared > 0 && !r.Applied {
		text += fmt.Sprintf("; `depsolve audit --fix` clears %d, with %s", cleared, phrase.Count(changes, "change"))
	}
	return text
}

func (f Finding) subject() string { return f.Name + " " + graph.ShortVersion(f.Version) }

func (r *Report) writePackage(out io.Writer, findings []Finding) {
	first := findings[0]
	writeLine(out, "%s", first.subject())
	field := func(name, value string) {
		if value != "" {
			writeLine(out, "  %-10s%s", name, value)
		}
	}
	for _, f := range findings {
		title := f.Title
		if f.Platform != "" {
			title += " (only on " + f.Platform + ")"
		}
		field(f.Severity.String(), f.ID+": "+title)
		field("", f.ranges()+"  "+f.URL)
	}
	field("from:", first.Origin)
	field("groups:", strings.Join(first.Groups, ", "))
	if len(first.Path) > 0 {
		field("path:", graph.Route(first.Manifest, first.Path))
	}
	for _, fix := range mergeFixes(findings) {
		if fix.Status == Unsolved && r.options.Mode == List {
			continue
		}
		field("fix:", fix.text)
		for _, step := range fix.proof {
			field("", "  "+step)
		}
	}
}

// ranges words what the database says of versions, so that a reader can tell a fault in the data from a real one.
func (f Finding) ranges() string {
	const rangesShown = 5
	switch {
	case len(f.Affected) > 0:
		return "affected: " + phrase.Abridge(f.Affected, rangesShown, "; ")
	case len(f.Patched) > 0:
		return "patched: " + phrase.Abridge(f.Patched, rangesShown, "; ")
	}
	return "no patch"
}

type mergedFix struct {
	Fix
	ids  []string
	text string
}

// mergeFixes merges the fixes of one package's findings. If there are several, each says which findings it is for.
func mergeFixes(findings []Finding) (fixes []mergedFix) {
	for _, f := range findings {
		i := slices.IndexFunc(fixes, func(m mergedFix) bool { return m.Summary == f.Fix.Summary })
		if i < 0 {
			i, fixes = len(fixes), append(fixes, mergedFix{Fix: f.Fix, text: f.Fix.Summary})
		}
		fixes[i].ids = append(fixes[i].ids, f.ID)
	}
	order := []Status{Available, Manual, Blocked, None, Unsolved}
	slices.SortStableFunc(fixes, func(a, b mergedFix) int {
		return cmp.Compare(slices.Index(order, a.Status), slices.Index(order, b.Status))
	})
	for i := 0; i < len(fixes) && len(fixes) > 1; i++ {
		fixes[i].text = "for " + phrase.Abridge(fixes[i].ids, 2, ", ") + ": " + fixes[i].text
	}
	return fixes
}

func (r *Report) writePlans(out io.Writer) {
	verb := "Would update"
	if r.Applied {
		verb = "Updated"
	}
	for _, plan := range r.Plans {
		writeLine(out, "%s %s, which clears %s:", verb, plan.Lock, phrase.Count(len(plan.Clears), "finding"))
		for _, change := range plan.Changes {
			writeLine(out, "  %s", change)
		}
	}
	switch {
	case r.Applied:
		writeLine(out, "Run `depsolve install` to install the new versions.")
	case len(r.Plans) == 0 && len(r.Findings) > 0:
		writeLine(out, "No finding can be fixed by changing only the locks, so nothing was written.")
	}
	if len(r.Plans)+len(r.Findings) > 0 {
		writeLine(out, "")
	}
}

// Annotation is one package's findings, for its line in the lock.
type Annotation struct {
	Path    string
	Line    int
	Message string
}

// Annotations returns one for each package, the worst first, since CI systems show only the first few.
func (r *Report) Annotations() (annotations []Annotation) {
	for _, findings := range byPackage(r.Findings) {
		var text strings.Builder
		for _, f := range findings {
			writeLine(&text, "%s has %s (%s): %s", f.subject(), f.ID, f.Severity, f.Title)
		}
		for _, fix := range mergeFixes(findings) {
			if fix.Status != Unsolved {
				writeLine(&text, "Fix: %s", fix.text)
			}
		}
		annotations = append(annotations, Annotation{findings[0].LockPath, findings[0].Line, text.String()})
	}
	return annotations
}
