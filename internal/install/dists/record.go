package dists

import (
	"bytes"
	"encoding/json"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/source/cpan"
)

// The files in a distribution's folder under .meta.
const (
	installName = "install.json"
	mymetaName  = "MYMETA.json"
	recordName  = "depsolve.json"
	// pendingName is the record's name until all the files that it lists are in place.
	pendingName = "depsolve.pending"
)

// Folders within local/.
const (
	libDir     = "lib/perl5/"
	archiveDir = "cache/authors/id/"
)

// record describes one installed distribution. Its paths are relative to local/, with forward slashes.
type record struct {
	Name    string `json:"name"`
	Version string `json:"version"`
	Archive string `json:"archive,omitempty"`
	Content string `json:"content,omitempty"` // the archive's digest, or a commit
	Perl    string `json:"perl,omitempty"`
	// Files are those it has in place, and Ceded those that another distribution's copy stands for.
	Files []string `json:"files"`
	Ceded []string `json:"ceded,omitempty"`
	// Private are those of its files that later builds may write to.
	Private []string `json:"private,omitempty"`
	// Edited are the private files of other distributions that its install step changed.
	Edited []string `json:"edited,omitempty"`
	// Extras are the .packlist and the saved archive. They are removed with it, but it is complete without them.
	Extras []string `json:"extras,omitempty"`
	configuredNeeds
	// Arguments are those that it was configured with, apart from the place to install.
	Arguments string `json:"arguments,omitempty"`
	// Owners are the manifests that it was installed for, relative to local/. None stands for the usual cpanfile.
	Owners []string `json:"owners,omitempty"`

	folder  string // under .meta
	foreign bool   // Carton or cpm installed it
	// complete says that its install was finished, and that none of its files is missing.
	complete bool
}

// configuredNeeds is what configuring made of a release's requirements.
type configuredNeeds struct {
	Needs []need `json:"needs,omitempty"`
	// Keeps names the modules that stay requirements although they are not among Needs, such as builders. It always
	// has perl, except in a record from an earlier depsolve, of which no requirement is taken to be withdrawn.
	Keeps []string `json:"keeps,omitempty"`
}

func decide(prereqs []cpanmeta.Prereq, configure []need) configuredNeeds {
	d := configuredNeeds{Needs: needsOf(prereqs, cpanmeta.Build, cpanmeta.Runtime), Keeps: []string{"perl"}}
	for _, n := range configure {
		d.Keeps = append(d.Keeps, n.Module)
	}
	return d
}

func (d configuredNeeds) withdraws(module string) bool {
	needed := slices.ContainsFunc(d.Needs, func(n need) bool { return n.Module == module })
	return d.Keeps != nil && !needed && !slices.Contains(d.Keeps, module)
}

// need is a requirement that MYMETA has for building or running.
type need struct {
	Module string `json:"module"`
	Range  string `json:"range"`
	Phase  string `json:"phase,omitempty"` // as in model.Dependency
}

func needsOf(prereqs []cpanmeta.Prereq, phases ...string) (needs []need) {
	for _, p := range (&cpanmeta.Meta{Prereqs: prereqs}).Requires(phases...) {
		n := need{Module: p.Module, Range: p.Range.String(), Phase: p.Phase}
		if n.Phase == cpanmeta.Runtime {
			n.Phase = ""
		}
		needs = append(needs, n)
	}
	return needs
}

// installJSON is the file that Carton makes its snapshot from.
type installJSON struct {
	Name     string              `json:"name"`
	Target   string              `json:"target"`
	Version  looseText           `json:"version"`
	Dist     string              `json:"dist"`
	Pathname string              `json:"pathname"`
	Provides map[string]provided `json:"provides"`
}

type provided struct {
	File    string    `json:"file"`
	Version looseText `json:"version,omitempty"`
}

// looseText reads a version that Perl may have written as a number.
type looseText string

func (t *looseText) UnmarshalJSON(data []byte) error {
	*t = looseText(strings.Trim(string(data), `"`))
	return nil
}

// pathname returns the release's place under authors/id, or "" if it has none.
func pathname(pkg *model.Package) string {
	if !cpan.ValidPath(pkg.Archive) {
		return ""
	}
	return pkg.Archive
}

// safePath reports whether a name is in its shortest spelling, and leads to something within the folder it starts from.
func safePath(name string) bool {
	for part := range strings.SplitSeq(name, "/") {
		if part == "" || part == "." || part == ".." {
			return false
		}
	}
	// Windows also has names of drives and devices.
	isLocal := runtime.GOOS != "windows" || filepath.IsLocal(name)
	return isLocal && strings.IndexByte(name, '\\') < 0 && strings.IndexByte(name, 0) < 0
}

// folderName is the name under .meta: the archive's, without its extension.
func folderName(pkg *model.Package) string {
	if pathname(pkg) == "" {
		return strings.Trim(pkg.Name+"-"+pkg.Version, "-")
	}
	return cpan.Stem(pkg.Archive)
}

// readRecord describes a folder under .meta, whoever wrote it.
func (l *local) readRecord(buf *bytes.Buffer, folder string) *record {
	rec := &record{folder: folder}
	for _, name := range []string{recordName, pendingName} {
		if data, err := readFile(buf, l.path(l.meta+folder+"/"+name)); err == nil {
			rec.complete = rec.decode(data) == nil && name == recordName
			if rec.Name != "" {
				break
			}
		}
	}
	if rec.Name == "" {
		l.readForeign(rec)
	}
	unsafe := func(name string) bool { return !safePath(name) }
	rec.Files, rec.Extras = slices.DeleteFunc(rec.Files, unsafe), slices.DeleteFunc(rec.Extras, unsafe)
	return rec
}

// decode reads a record's JSON. Most of that is the list of files, which a run with nothing to do would spend a
// fifth of its time decoding. So a list with no escapes in it is cut out and split.
func (rec *record) decode(data []byte) error {
	before, rest, found := bytes.Cut(data, []byte(`,"files":["`))
	list, after, closed := bytes.Cut(rest, []byte(`"]`))
	files := strings.Split(string(list), `","`)
	isSimple := found && closed && bytes.IndexByte(list, '\\') < 0 && bytes.Count(list, []byte(`"`)) == 2*(len(files)-1)
	if !isSimple {
		return json.Unmarshal(data, rec)
	}
	rec.Files = files
	return json.Unmarshal(slices.Concat(before, after), rec)
}

// readForeign learns of a distribution from its install.json, MYMETA.json and .packlist.
func (l *local) readForeign(rec *record) {
	rec.foreign, rec.complete = true, false
	rec.Name, rec.Version = cpan.Split(rec.folder)
	var info installJSON
	data, err := os.ReadFile(l.path(l.meta + rec.folder + "/" + installName))
	if err != nil || json.Unmarshal(data, &info) != nil {
		return
	}
	rec.Archive, rec.Extras = info.Pathname, []string{archiveDir + info.Pathname}
	if data, err := os.ReadFile(l.path(l.meta + rec.folder + "/" + mymetaName)); err == nil {
		if meta, err := cpanmeta.Parse(data); err == nil {
			rec.configuredNeeds = decide(meta.Prereqs, needsOf(meta.Prereqs, cpanmeta.Configure))
		}
	}
	for _, module := range []string{info.Name, strings.ReplaceAll(rec.Name, "-", "::")} {
		packlist := l.packlist(module)
		if data, err := os.ReadFile(l.path(packlist)); err == nil && cpanmeta.IsModuleName(module) {
			rec.Files, rec.Extras, rec.complete = l.packedFiles(string(data)), append(rec.Extras, packlist), true
			return
		}
	}
	// With no .packlist, the modules that it says it provides are all that is known of it.
	for module := range info.Provides {
		for _, dir := range []string{l.arch, libDir} {
			if name := dir + modulePath(module) + ".pm"; cpanmeta.IsModuleName(module) && l.has(name) {
				rec.Files, rec.complete = append(rec.Files, name), true
			}
		}
	}
}

// packedFiles reads a .packlist. Its paths are absolute, and the tree may have been moved since.
func (l *local) packedFiles(packlist string) (files []string) {
	var lines []string
	root := filepath.ToSlash(l.dir)
	for line := range strings.Lines(packlist) {
		name, _, _ := strings.Cut(filepath.ToSlash(strings.TrimRight(line, "\r\n")), " type=")
		if at := strings.LastIndex(name, "/"+libDir); at >= 0 && !strings.HasPrefix(name, root+"/") {
			root = name[:at]
		}
		lines = append(lines, name)
	}
	for _, line := range lines {
		if name, ok := strings.CutPrefix(line, root+"/"); ok {
			files = append(files, path.Clean(name))
		}
	}
	return files
}

func modulePath(module string) string { return strings.ReplaceAll(module, "::", "/") }
