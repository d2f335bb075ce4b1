//go:build !unix

package dists

import (
	"path/filepath"
	"slices"
)

func allExist(dir string, names []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return !exists(filepath.Join(dir, name)) })
}
