package gemrepo

import (
	"cmp"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/version/gemver"
)

// apiFolder has a folder for each gem, with a Marshal hash for each release.
const apiFolder = "api-rows"

func apiRows(gems []Gem) []file {
	files := make([]file, len(gems))
	for i := range gems {
		g := &gems[i]
		var deps []dump
		for _, dep := range g.Dependencies {
			if !dep.Development {
				clauses := gemver.MustParseRequirement(cmp.Or(dep.Requirement, ">= 0")).List()
				deps = append(deps, array(text(dep.Name), text(strings.Join(clauses, ", "))))
			}
		}
		files[i] = file{path.Join(apiFolder, g.Name, g.FullName()), slices.Concat(dump("{"), number(4),
			symbol("name"), text(g.Name), symbol("number"), text(g.Version),
			symbol("platform"), text(cmp.Or(g.Platform, "ruby")), symbol("dependencies"), array(deps...))}
	}
	return files
}

func (h *Host) serveAPI(w http.ResponseWriter, r *http.Request) {
	root := strings.TrimSuffix(path.Clean("/"+r.URL.Path), "/api/v1/dependencies")
	dir := filepath.Join(h.Dir, filepath.FromSlash(root), apiFolder)
	if _, err := os.Stat(dir); err != nil {
		w.WriteHeader(http.StatusNotFound)
		return
	}
	var rows []dump
	for name := range strings.SplitSeq(r.URL.Query().Get("gems"), ",") {
		paths, _ := filepath.Glob(filepath.Join(dir, filepath.Base(name), name+"-*"))
		for _, path := range paths {
			if row, err := os.ReadFile(path); err == nil {
				rows = append(rows, row)
			}
		}
	}
	w.WriteHeader(http.StatusOK)
	_, _ = w.Write(document(array(rows...)))
}
