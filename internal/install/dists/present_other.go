//go:build !unix

package dists

import "os"

func present(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
