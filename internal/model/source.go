package model

// SourceKind says how a package is obtained.
type SourceKind string

// The kinds of source.
const (
	SourceRubygems SourceKind = "rubygems"
	SourceCPAN     SourceKind = "cpan"
	SourceURL      SourceKind = "url" // one archive
	SourceGit      SourceKind = "git"
	SourceHg       SourceKind = "hg"
	SourceFossil   SourceKind = "fossil"
	SourcePath     SourceKind = "path"
)

// Registry reports whether the source is an index of many packages' releases.
func (k SourceKind) Registry() bool { return k == SourceRubygems || k == SourceCPAN }

// Repository reports whether the source is under version control, so that a lock names a revision of it.
func (k SourceKind) Repository() bool { return k == SourceGit || k == SourceHg || k == SourceFossil }

// Source is where a package comes from. In a Graph it holds no credentials and no mirror.
// The zero value, in a Requirement, means the manifest's default source.
type Source struct {
	Kind SourceKind
	// Location is a URL, or a path as the native lock spells it. A Gemfile.lock section
	// with several remotes has them all here, in the lock's order, separated by a space.
	// It is empty for CPAN unless the manifest names a mirror for the package.
	Location string

	Branch     string
	Tag        string
	Bookmark   string
	Ref        string // a commit or other revision that the manifest asks for
	Glob       string
	Submodules bool

	// Revision is the full commit id that was locked.
	Revision string
}

// String names the source for a person.
func (s Source) String() string {
	text := string(s.Kind)
	if s.Location != "" {
		text += " " + s.Location
	}
	if s.Revision != "" {
		text += " at " + s.ShortRevision()
	}
	return text
}

// ShortCommit is how many digits of a commit id are shown.
const ShortCommit = 12

// ShortRevision returns as much of the Revision as is shown.
func (s Source) ShortRevision() string { return s.Revision[:min(len(s.Revision), ShortCommit)] }
