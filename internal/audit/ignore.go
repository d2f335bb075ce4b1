package audit

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"depsolve/internal/advisory"
	"depsolve/internal/fault"
	"depsolve/internal/paths"
	"depsolve/internal/pipeline"
	"depsolve/internal/settings"
	"depsolve/internal/textfile"
)

// bundlerAuditFile is bundler-audit's settings, in the project's folder.
const bundlerAuditFile = ".bundler-audit.yml"

type ignore struct {
	settings.Ignore
	// native marks an entry of bundler-audit's file. It is for gems alone, and its case counts, as it does there.
	native bool
	used   bool
}

func (i *ignore) matches(name string, adv *advisory.Advisory) bool {
	sameID := func(id string) bool { return id == i.ID || !i.native && strings.EqualFold(id, i.ID) }
	return (i.Package == "" || i.Package == name) && (sameID(adv.ID) || slices.ContainsFunc(adv.Aliases, sameID))
}

// expired reports whether the ignore's last day, in UTC, is over.
func (i *ignore) expired(now time.Time) bool {
	return !i.Expires.IsZero() && !now.Before(i.Expires.AddDate(0, 0, 1))
}

func readIgnores(lock *pipeline.Lock, fromFlag []string) (ignores []*ignore, err error) {
	for _, entry := range lock.Settings.Audit.Ignore {
		ignores = append(ignores, &ignore{Ignore: entry})
	}
	for _, id := range fromFlag {
		ignores = append(ignores, &ignore{Ignore: settings.Ignore{ID: id, Reason: "named by --ignore"}})
	}
	if lock.Ecosystem != advisory.Ruby {
		return ignores, nil
	}
	native, err := readBundlerAudit(filepath.Join(lock.Dir, bundlerAuditFile))
	return append(ignores, native...), err
}

func readBundlerAudit(path string) (ignores []*ignore, err error) {
	text, _, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	const hint = "write `ignore:`, and below it a line such as `- CVE-2024-25126` for each advisory"
	var file struct {
		Ignore []yaml.Node `yaml:"ignore"`
	}
	if err := yaml.Unmarshal(text, &file); err != nil {
		line, cause := textfile.ExplainYAML(text, err)
		if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
			_, _ = fmt.Sscanf(mismatch.Errors[0], "line %d:", &line)
			cause = "it should hold one list, called `ignore`"
		}
		return nil, fault.Input("cannot be read: %s", cause).At(path, line).WithHint(hint)
	}
	for _, node := range file.Ignore {
		if node.Kind != yaml.ScalarNode {
			return nil, fault.Input("an entry of `ignore` is not an id").At(path, node.Line).WithHint(hint)
		}
		entry := settings.Ignore{ID: node.Value, Reason: "listed in " + bundlerAuditFile, File: path, Line: node.Line}
		ignores = append(ignores, &ignore{Ignore: entry, native: true})
	}
	return ignores, nil
}

// warnOfIgnores names the ignores that have expired, and those that match nothing in any of the locks.
func (r *run) warnOfIgnores(auditors []*auditor) {
	used := map[settings.Ignore]bool{}
	for _, a := range auditors {
		for _, i := range a.ignores {
			used[i.Ignore] = used[i.Ignore] || i.used
		}
	}
	for _, a := range auditors {
		for _, i := range a.ignores {
			place := "--ignore"
			if i.File != "" {
				place = fmt.Sprintf("%s:%d", paths.Short(r.env.Dir, i.File), i.Line)
			}
			switch {
			case used[i.Ignore] && i.expired(r.env.Now):
				r.warnf("%s: the entry that ignores %s expired on %s, so it is reported again",
					place, i.ID, i.Expires.Format(time.DateOnly))
			case !used[i.Ignore] && (i.native || !r.Partial):
				r.warnf("%s: the entry that ignores %s matches no finding; remove it", place, i.ID)
			}
		}
	}
}
