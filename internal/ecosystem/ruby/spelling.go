package ruby

import (
	"bytes"
	"slices"
	"strings"

	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/redact"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
)

// spelling says how Bundler writes a source of this Gemfile. It takes any other spelling for another source.
func (p *project) spelling(source model.Source) gemlock.Spelling {
	switch source.Kind {
	case model.SourcePath:
		return gemlock.Spelling{Sections: p.pathSections(source)}
	case model.SourceGit:
		if declared := p.sources.Declared(source); declared != nil && hasCredentials(declared) {
			return gemlock.Spelling{Remote: declared.Location, Secret: !p.spellsOut(declared.Location)}
		}
	default:
	}
	return gemlock.Spelling{}
}

// pathSections returns the Gemfile's gems in a folder, grouped by the exact version that their lines ask for.
// To Bundler each group is a source of its own, and the one declared last comes first.
func (p *project) pathSections(source model.Source) (sections [][]string) {
	var versions []string
	for _, d := range slices.Backward(p.gemfile.Dependencies) {
		if d.Source == nil || d.Source.Kind != model.SourcePath || !p.sources.Same(gemsource.Model(d.Source), source) {
			continue
		}
		at := slices.Index(versions, d.Source.Version)
		if at < 0 {
			at, versions, sections = len(versions), append(versions, d.Source.Version), append(sections, nil)
		}
		sections[at] = append(sections[at], d.Name)
	}
	return sections
}

func hasCredentials(source *gemfile.Source) bool {
	return source.Kind == model.SourceGit && redact.URL(source.Location) != source.Location
}

// splitAuthority returns the credentials and the host of a URL that has both.
func splitAuthority(url string) (credentials, host string) {
	_, rest, _ := strings.Cut(url, "://")
	_, bare, _ := strings.Cut(redact.URL(url), "://")
	bare = bare[strings.IndexByte(strings.Split(bare, "/")[0], '@')+1:] // An SSH URL keeps its user.
	host, _, _ = strings.Cut(bare, "/")
	host, _, _ = strings.Cut(host, ":")
	return strings.TrimSuffix(rest, "@"+bare), host
}

// spellsOut reports whether a URL's credentials stand in the Gemfile's own text, so that writing them
// to the lock gives nothing away.
func (p *project) spellsOut(url string) bool {
	var text []byte
	for _, file := range p.gemfile.Files {
		more, _, _ := textfile.Read(file)
		text = append(text, more...)
	}
	// The user and the password may be constants, or the owner in `bitbucket: "owner/name"`.
	credentials, _ := splitAuthority(url)
	for part := range strings.SplitSeq(credentials, ":") {
		if !bytes.Contains(text, []byte(part)) {
			return false
		}
	}
	return true
}

// credentialWarnings names the git sources that Bundler will not find in the lock, for want of their credentials.
func (p *project) credentialWarnings(frozen bool) (notes model.Notes) {
	for _, declared := range p.gemfile.Sources {
		if !hasCredentials(declared) || p.info.LockPath == "" || p.lockHasRemote(declared.Location) {
			continue
		}
		_, host := splitAuthority(declared.Location)
		switch location := redact.URL(declared.Location); {
		case !p.spellsOut(declared.Location):
			notes.Warnf("the credentials for %s are not in the Gemfile's text, so they stay out of %s, and Bundler "+
				"will not load the app; take them out of the URL, and set %s to USER:TOKEN",
				location, p.lockName(), bundleconfig.Key(host))
		case frozen:
			notes.Warnf("%s lacks the credentials that the Gemfile gives for %s, so Bundler will not load the app; "+
				"run `depsolve lock`", p.lockName(), location)
		default:
			notes.Notef("The credentials that the Gemfile gives for %s go into %s too, as Bundler needs them there",
				location, p.lockName())
		}
	}
	return notes
}

func (p *project) lockHasRemote(url string) bool {
	text, _, _ := textfile.Read(p.info.LockPath)
	lock, err := gemlock.Parse(p.info.LockPath, text)
	return err == nil && lock.HasRemote(url)
}
