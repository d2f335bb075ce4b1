package gemlock

import (
	"cmp"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/redact"
)

// defaultGlob is the glob that a lock leaves unwritten.
const defaultGlob = "{,*,*/*}.gemspec"

// Model returns the section's source, with no credentials and with the final slash that Bundler would give it.
func (s Source) Model() model.Source {
	m := model.Source{Kind: model.SourceRubygems}
	switch s.Heading {
	case headingGit:
		m.Kind = model.SourceGit
	case headingPath:
		m.Kind = model.SourcePath
	}
	for _, option := range s.Options {
		switch option.Key {
		case "remote":
			if m.Kind == model.SourceRubygems && m.Location != "" {
				m.Location += " " + option.Value
			} else {
				m.Location = option.Value
			}
		case "revision":
			m.Revision = option.Value
		case "ref":
			m.Ref = option.Value
		case "branch":
			m.Branch = option.Value
		case "tag":
			m.Tag = option.Value
		case "submodules":
			m.Submodules = option.Value != "false"
		case "glob":
			m.Glob = option.Value
		}
	}
	return Normalize(m)
}

// Normalize spells a source as a Graph has it, so that sources can be compared with ==.
func Normalize(s model.Source) model.Source {
	if s.Glob == defaultGlob {
		s.Glob = ""
	}
	switch s.Kind {
	case model.SourceRubygems:
		remotes := strings.Fields(s.Location)
		for i, remote := range remotes {
			remotes[i] = strings.TrimSuffix(redact.URL(remote), "/") + "/"
		}
		s.Location = strings.Join(remotes, " ")
	case model.SourceGit:
		s.Location = strings.TrimSuffix(redact.URL(s.Location), "/")
	default:
	}
	return s
}

func sourceSection(m model.Source) Source {
	var s Source
	add := func(key, value string) {
		if value != "" {
			s.Options = append(s.Options, Option{key, value})
		}
	}
	switch m.Kind {
	case model.SourceGit:
		s.Heading = headingGit
		add("remote", m.Location)
		add("revision", m.Revision)
		add("ref", m.Ref)
		add("branch", m.Branch)
		add("tag", m.Tag)
		if m.Submodules {
			add("submodules", "true")
		}
	case model.SourcePath:
		s.Heading = headingPath
		add("remote", m.Location)
	default:
		s.Heading = headingGem
		for remote := range strings.FieldsSeq(m.Location) {
			add("remote", remote)
		}
	}
	add("glob", m.Glob)
	return s
}

// sortKey orders sections as Bundler does: gem servers last, and all by the words that it describes them with.
func sortKey(m model.Source) string {
	switch m.Kind {
	case model.SourcePath:
		return "0source at `" + m.Location + "`"
	case model.SourceGit:
		ref := cmp.Or(m.Ref, m.Branch, m.Tag)
		if m.Ref != "" && !strings.ContainsAny(ref, "-_./") {
			ref = ref[:min(len(ref), 7)]
		}
		if ref == "" {
			return "0" + m.Location + " (" + m.Revision
		}
		return "0" + m.Location + " (" + ref + ", " + m.Revision + m.Glob
	default:
		key := ""
		for remote := range strings.FieldsSeq(m.Location) {
			key = strings.TrimSuffix(remote+", "+key, ", ")
		}
		return "1" + key
	}
}
