package web

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"depsolve/internal/proc"
)

// FileURL returns the file URL of an absolute path.
func FileURL(path string) string {
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
}

// FilePath returns the absolute path that a file URL names, and whether it is one.
func FilePath(scope proc.Scope, fileURL string) (string, bool) {
	target, err := url.Parse(fileURL)
	if err != nil || target.Scheme != "file" {
		return "", false
	}
	return scope.Abs(localPath(target)), true
}

func localPath(target *url.URL) string {
	path := target.Opaque + target.Path
	if target.Host != "" && target.Host != "localhost" {
		path = target.Host + path // file://folder/name is a common slip for a relative path
	}
	if len(path) > 1 && filepath.VolumeName(path[1:]) != "" {
		path = path[1:]
	}
	return filepath.FromSlash(path)
}

// readFile answers as a server would, with an ETag made of the file's size and time.
func readFile(req Request, path string, consume consumer) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || err == nil && !info.Mode().IsRegular() {
		return ErrNotFound
	} else if err != nil {
		return err
	}
	etag := fmt.Sprintf(`"%x-%x"`, info.Size(), info.ModTime().UnixNano())
	resp := &Response{Status: http.StatusOK, Header: http.Header{"Etag": {etag}}}
	if req.Since.ETag == etag {
		resp.Status = http.StatusNotModified
		return consume(resp, http.NoBody, 0)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return consume(resp, file, info.Size())
}
