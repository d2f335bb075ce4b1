package cpanrepo

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
)

// Path is the archive's path under authors/id.
func (r *Release) Path() string {
	author, extension := cmp.Or(r.Author, "AUTHOR"), ".tar.gz"
	if r.has("zip") {
		extension = ".zip"
	}
	return author[:1] + "/" + author[:2] + "/" + author + "/" + r.Stem() + extension
}

func moduleFile(module string) string { return "lib/" + strings.ReplaceAll(module, "::", "/") + ".pm" }

// Tree returns the release's files by path.
func (r *Release) Tree() map[string]string {
	files := map[string]string{"Makefile.PL": r.makefilePL()}
	if r.has("yaml") {
		files["META.yml"] = r.metaYAML()
	} else {
		files["META.json"] = r.metaJSON()
	}
	for module, version := range r.modules() {
		text := "package " + module + ";\n"
		if version != "" {
			text += "our $VERSION = '" + version + "';\n"
		}
		files[moduleFile(module)] = text + "1;\n"
	}
	maps.Copy(files, r.Files)
	maps.DeleteFunc(files, func(_, text string) bool { return text == "" })
	return files
}

func (r *Release) list(phase, format string) string {
	var b strings.Builder
	for _, module := range slices.Sorted(maps.Keys(r.Requires[phase])) {
		fmt.Fprintf(&b, format, module, r.Requires[phase][module])
	}
	return b.String()
}

func (r *Release) makefilePL() string {
	const pair = " '%s' => '%s',"
	return fmt.Sprintf(`use ExtUtils::MakeMaker;
WriteMakefile(
    NAME => '%s',
    DISTNAME => '%s',
    VERSION => '%s',
    CONFIGURE_REQUIRES => {%s },
    BUILD_REQUIRES => {%s },
    TEST_REQUIRES => {%s },
    PREREQ_PM => {%s },
);
`, r.mainModule(), r.Name, r.Version,
		r.list("configure", pair), r.list("build", pair), r.list("test", pair), r.list("runtime", pair))
}

func (r *Release) flag(trait string) int {
	if r.has(trait) {
		return 1
	}
	return 0
}

func (r *Release) metaYAML() string {
	text := fmt.Sprintf("---\nname: %s\nversion: %s\ndynamic_config: %d\nmeta-spec:\n  version: 1.4\n",
		r.Name, r.Version, r.flag("dynamic"))
	for _, section := range [][2]string{{"requires", "runtime"}, {"configure_requires", "configure"},
		{"build_requires", "build"}} {
		if list := r.list(section[1], "  %s: '%s'\n"); list != "" {
			text += section[0] + ":\n" + list
		}
	}
	return text
}

func (r *Release) metaJSON() string {
	type provided struct {
		File    string `json:"file"`
		Version string `json:"version,omitempty"`
	}
	meta := struct {
		Spec      map[string]int                          `json:"meta-spec"`
		Name      string                                  `json:"name"`
		Version   string                                  `json:"version"`
		Abstract  string                                  `json:"abstract"`
		Author    []string                                `json:"author"`
		License   []string                                `json:"license"`
		Generator string                                  `json:"generated_by"`
		Status    string                                  `json:"release_status"`
		Dynamic   int                                     `json:"dynamic_config"`
		Static    int                                     `json:"x_static_install,omitempty"`
		Prereqs   map[string]map[string]map[string]string `json:"prereqs"`
		Provides  map[string]provided                     `json:"provides,omitempty"`
	}{
		map[string]int{"version": 2}, r.Name, r.Version, "a fixture", []string{"nobody"}, []string{"unknown"},
		"cpanrepo", "stable",
		r.flag("dynamic"), r.flag("static"), map[string]map[string]map[string]string{}, map[string]provided{},
	}
	for phase, modules := range r.Requires {
		meta.Prereqs[phase] = map[string]map[string]string{"requires": modules}
	}
	for module, version := range r.modules() {
		if !r.has("noprovides") {
			meta.Provides[module] = provided{moduleFile(module), version}
		}
	}
	text, _ := json.MarshalIndent(meta, "", " ") // strings and maps always encode
	return string(text) + "\n"
}

// pack gives the same bytes for the same files.
func (r *Release) pack(files map[string]string) ([]byte, error) {
	var out bytes.Buffer
	var errs []error
	modified := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	if r.has("zip") {
		w := zip.NewWriter(&out)
		_, err := w.CreateHeader(&zip.FileHeader{Name: r.Stem() + "/", Modified: modified})
		for _, name := range slices.Sorted(maps.Keys(files)) {
			var f io.Writer
			if f, err = w.CreateHeader(&zip.FileHeader{Name: r.Stem() + "/" + name, Modified: modified}); err != nil {
				break
			}
			_, writeErr := io.WriteString(f, files[name])
			errs = append(errs, writeErr)
		}
		err = errors.Join(append(errs, err, w.Close())...)
		return out.Bytes(), err
	}
	packed := gzip.NewWriter(&out)
	w := tar.NewWriter(packed)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		errs = append(errs, w.WriteHeader(&tar.Header{
			Name: r.Stem() + "/" + name, Mode: 0o644, Size: int64(len(files[name])), ModTime: modified,
		}))
		_, err := io.WriteString(w, files[name])
		errs = append(errs, err)
	}
	err := errors.Join(append(errs, w.Close(), packed.Close())...)
	return out.Bytes(), err
}
