package ruby

import (
	"bufio"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing/format/index"

	"depsolve/internal/paths"
)

// listFiles is `git ls-files`, for -z and plain paths.
func (in *Interp) listFiles(args []string, dir string) (string, bool) {
	end := "\n"
	var specs []string
	for _, arg := range args {
		switch {
		case arg == "-z":
			end = "\x00"
		case arg == "--":
		case strings.HasPrefix(arg, "-") || strings.HasPrefix(arg, ":") || !filepath.IsLocal(arg):
			return "", false
		default:
			specs = append(specs, slashed(filepath.Clean(arg)))
		}
	}
	files, ok := in.trackedFiles(dir)
	var b strings.Builder
	for _, file := range files {
		in.spend(1 + len(specs))
		if len(specs) > 0 && !slices.ContainsFunc(specs, func(spec string) bool {
			return spec == "." || strings.HasPrefix(file+"/", spec+"/") ||
				strings.ContainsAny(spec, "*?[") && fnmatch(spec, file, fnmDotmatch)
		}) {
			continue
		}
		if end == "\n" &&
			strings.ContainsFunc(file, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
			return "", false // whether git quotes it depends on its settings
		}
		b.WriteString(file + end)
	}
	return b.String(), ok
}

// trackedFiles lists the files that git tracks under dir, relative to it and sorted.
func (in *Interp) trackedFiles(dir string) (files []string, ok bool) {
	if _, inCheckout := paths.Relative(in.Checkout, dir); in.Checkout != "" && inCheckout {
		err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() && entry.Name() == ".git" {
				return fs.SkipDir
			}
			if err == nil && !entry.IsDir() && entry.Name() != ".git" {
				files = append(files, name)
			}
			return err
		})
		slices.Sort(files)
		return files, err == nil
	}
	if in.environment()["GIT_DIR"] != "" || in.environment()["GIT_INDEX_FILE"] != "" {
		return nil, false
	}
	dir, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return nil, false
	}
	top := paths.Repository(dir)
	if top == "" {
		return nil, true // Outside a repository, git prints nothing.
	}
	return indexedFiles(top, dir)
}

func indexedFiles(top, dir string) (files []string, ok bool) {
	gitDir := filepath.Join(top, ".git")
	if link, err := os.ReadFile(gitDir); err == nil {
		gitDir = strings.TrimSpace(strings.TrimPrefix(string(link), "gitdir:"))
		if !filepath.IsAbs(gitDir) {
			gitDir = filepath.Join(top, gitDir)
		}
	}
	f, err := os.Open(filepath.Join(gitDir, "index"))
	if err != nil {
		return nil, os.IsNotExist(err)
	}
	defer func() { _ = f.Close() }()
	var idx index.Index
	if index.NewDecoder(bufio.NewReader(f)).Decode(&idx) != nil {
		return nil, false
	}
	prefix := strings.TrimPrefix(slashed(strings.TrimPrefix(dir, top))+"/", "/")
	for _, entry := range idx.Entries {
		if name, inside := strings.CutPrefix(entry.Name, prefix); inside {
			files = append(files, name)
		}
	}
	return files, true
}
