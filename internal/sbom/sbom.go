// Package sbom describes a workspace's locked packages as a software bill of materials, in CycloneDX or SPDX.
package sbom

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/inventory"
	"depsolve/internal/license"
	"depsolve/internal/model"
	"depsolve/internal/pipeline"
	"depsolve/internal/redact"
)

// Options say what goes into a Bill.
type Options struct {
	Groups graph.Groups
	// Author is the organisation that answers for the document. It may be empty.
	Author string
	// ToolVersion is depsolve's own.
	ToolVersion string
}

// Bill is what both formats are written from. Its texts have no credentials and no path of this machine.
type Bill struct {
	options    Options
	created    time.Time
	root       *component
	components []*component
}

// component is the project, or one package built for one platform.
type component struct {
	ref                      string // unique within the Bill
	ecosystem, name, version string
	platform                 string
	purl                     string
	source                   model.Source
	download, sha256         string
	summary, homepage        string
	authors                  []person
	// publisher is who uploaded the release, where the source says.
	publisher string
	licenses  []license.License
	// unknown says why the package's own description could not be read.
	unknown string
	groups  []string
	// runtime says that the project needs it to run, and not only to be built, tested or developed.
	runtime      bool
	edges        []edge
	edgesUnknown bool
}

type person struct{ name, email string }

type edge struct {
	to      *component
	purpose purpose
}

// purpose is what a dependency is needed for. Of two purposes, the lesser covers the other.
type purpose int

const (
	toRun purpose = iota
	toBuild
	toTest
	toDevelop
)

// purposeOf takes a group or a phase. A group of the project's own naming may well be deployed.
func purposeOf(name string) purpose {
	switch name {
	case "configure", "build":
		return toBuild
	case "test":
		return toTest
	case "development", "develop":
		return toDevelop
	}
	return toRun
}

// Make describes the locked packages of every ecosystem of a workspace.
func Make(ctx context.Context, w *pipeline.Workspace, opts Options) (*Bill, error) {
	created, err := creationTime(w.Env())
	if err != nil {
		return nil, err
	}
	projects, err := inventory.Take(ctx, w, inventory.Options{Groups: opts.Groups, Checksums: true})
	if err != nil {
		return nil, err
	}
	opts.Author = redact.Words(opts.Author)
	b := &Bill{options: opts, created: created, root: rootOf(projects)}
	refs := uniqueNames{b.root.ref: true}
	for _, project := range projects {
		b.add(project, refs)
	}
	b.markRuntime()
	return b, nil
}

// creationTime honours SOURCE_DATE_EPOCH, by which reproducible builds fix the time.
func creationTime(e *env.Env) (time.Time, error) {
	text := strings.TrimSpace(e.Vars.Get("SOURCE_DATE_EPOCH"))
	if text == "" {
		return e.Now.UTC().Truncate(time.Second), nil
	}
	const lastOfYear9999 = 253402300799
	seconds, err := strconv.ParseInt(text, 10, 64)
	if err != nil || seconds < 0 || seconds > lastOfYear9999 {
		return time.Time{}, fault.Input("%q is not a number of seconds since 1970", text).At("$SOURCE_DATE_EPOCH", 0).
			WithHint("`git log -1 --format=%%ct` prints that of the last commit")
	}
	return time.Unix(seconds, 0).UTC(), nil
}

// rootOf names the project as its own gemspec or shard.yml does, or else by its folder.
func rootOf(projects []inventory.Project) *component {
	root := &component{ref: "project", name: redact.Words(filepath.Base(projects[0].Dir))}
	for _, project := range projects {
		if own := project.Own; own.Name != "" {
			root.name, root.version = redact.Words(own.Name), redact.Words(own.Version)
			root.describe(project.Ecosystem, inventory.Item{About: own})
			break
		}
	}
	return root
}

func (b *Bill) add(project inventory.Project, refs uniqueNames) {
	byName := map[string][]*component{}
	first := len(b.components)
	for _, item := range project.Items {
		c := &component{
			ecosystem: project.Ecosystem, name: item.Name, version: item.Version, platform: item.Platform,
			purl: packageURL(project.Ecosystem, item), source: item.Source, publisher: cpanAuthor(item.Archive),
			groups: item.Groups, edgesUnknown: item.EdgesUnknown,
		}
		c.ref = refs.claim(cmp.Or(c.purl, c.ecosystem+":"+c.name+"@"+c.version))
		c.describe(project.Ecosystem, item)
		checksum := cmp.Or(item.Checksum, item.About.Checksum)
		if digest, ok := strings.CutPrefix(checksum, "sha256:"); ok && isSHA256(digest) {
			c.sha256 = strings.ToLower(digest)
		}
		b.components, byName[c.name] = append(b.components, c), append(byName[c.name], c)
	}
	for i, item := range project.Items {
		for _, d := range item.Dependencies {
			b.components[first+i].link(byName[d.Name], purposeOf(d.Phase))
		}
	}
	for _, root := range project.Graph.Roots {
		b.root.link(byName[root.Name], purposeOfRoot(project.Ecosystem, root))
	}
}

func purposeOfRoot(ecosystem string, root model.Root) purpose {
	var purposes []purpose
	for _, group := range root.Groups {
		// A cpanfile's line always has a phase. Its other groups, such as a feature, say only whether it is wanted.
		if ecosystem != "perl" || group == "runtime" || purposeOf(group) != toRun {
			purposes = append(purposes, purposeOf(group))
		}
	}
	if len(purposes) == 0 {
		return toRun
	}
	return slices.Min(purposes)
}

func isSHA256(digest string) bool {
	return len(digest) == 2*sha256.Size && strings.Trim(digest, "0123456789abcdefABCDEF") == ""
}

func (c *component) describe(ecosystem string, item inventory.Item) {
	about := item.About
	c.summary = redact.Words(about.Summary)
	c.homepage, c.download = redact.WebLink(about.Homepage), redact.WebLink(about.Download)
	c.licenses, c.unknown = license.Parse(ecosystem, about.Licenses), item.Unknown
	for _, author := range about.Authors {
		name, email, _ := strings.Cut(strings.TrimSuffix(redact.Words(author), ">"), "<")
		if local, domain, ok := strings.Cut(email, "@"); !ok || !isMailWord(local) || !isMailWord(domain) {
			email = ""
		}
		name = cmp.Or(strings.TrimSpace(name), email)
		if name != "" && name != "unknown" {
			c.authors = append(c.authors, person{name, email})
		}
	}
}

// isMailWord is strict, since authors disguise their addresses and CycloneDX's schema wants real ones.
func isMailWord(word string) bool {
	const allowed = "abcdefghijklmnopqrstuvwxyz0123456789+-_"
	for part := range strings.SplitSeq(strings.ToLower(word), ".") {
		if part == "" || strings.Trim(part, allowed) != "" {
			return false
		}
	}
	return true
}

// link adds an edge to each variant of a package, unless there is one whose purpose covers this one.
func (c *component) link(variants []*component, needed purpose) {
	for _, to := range variants {
		if i := slices.IndexFunc(c.edges, func(e edge) bool { return e.to == to }); i >= 0 {
			c.edges[i].purpose = min(c.edges[i].purpose, needed)
		} else if to.name != c.name || to.ecosystem != c.ecosystem {
			c.edges = append(c.edges, edge{to, needed})
		}
	}
}

// markRuntime follows the edges that running needs. A package that nothing leads to is installed all the
// same, for a reason that the lock does not give, so it is taken to be needed too.
func (b *Bill) markRuntime() {
	required := map[*component]bool{}
	all := append([]*component{b.root}, b.components...)
	for _, c := range all {
		for _, e := range c.edges {
			required[e.to] = true
		}
	}
	var mark func(*component)
	mark = func(c *component) {
		c.runtime = true
		for _, e := range c.edges {
			if e.purpose == toRun && !e.to.runtime {
				mark(e.to)
			}
		}
	}
	for _, c := range all {
		if !required[c] {
			mark(c)
		}
	}
}

// uniqueNames hands out each name once.
type uniqueNames map[string]bool

func (taken uniqueNames) claim(name string) string {
	unique := name
	for n := 2; taken[unique]; n++ {
		unique = name + "-" + strconv.Itoa(n)
	}
	taken[unique] = true
	return unique
}

// contentID makes a UUID from a document, so that the same content has the same id. It is of version 8,
// which is for ids that are made in a way of one's own.
func contentID[T any](document T) string {
	data, _ := json.Marshal(document)
	id := sha256.Sum256(data)
	id[6], id[8] = id[6]&0x0f|0x80, id[8]&0x3f|0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:16])
}

// unknowns lists what is not known of a package, with the reason if there is one.
func (c *component) unknowns() string {
	var missing []string
	if len(c.licenses) == 0 {
		missing = append(missing, "licence")
	}
	if len(c.authors) == 0 {
		missing = append(missing, "authors")
	}
	hasArchive := c.source.Kind.Registry() || c.source.Kind == model.SourceURL
	if c.sha256 == "" && hasArchive {
		missing = append(missing, "hash")
	}
	if c.edgesUnknown {
		missing = append(missing, "dependencies")
	}
	if c.unknown != "" {
		return strings.Join(missing, ", ") + " (" + c.unknown + ")"
	}
	return strings.Join(missing, ", ")
}
