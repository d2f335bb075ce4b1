package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path"
	"strings"
)

// archive returns a zip file for Windows and a tarball for the others. One top folder holds all the files.
func (r release) archive(goos, goarch string, files []file) (artifact, error) {
	top := strings.Join([]string{"depsolve", r.version, goos, goarch}, "_")
	suffix, write := ".tar.gz", r.writeTar
	if goos == "windows" {
		suffix, write = ".zip", r.writeZip
	}
	var data bytes.Buffer
	err := write(&data, top, files)
	return artifact{top + suffix, data.Bytes()}, err
}

func (r release) writeTar(w io.Writer, top string, files []file) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	for _, f := range files {
		data, err := os.ReadFile(f.source)
		if err != nil {
			return err
		}
		header := tar.Header{Name: path.Join(top, f.name), Mode: int64(f.mode), Size: int64(len(data)), ModTime: r.date}
		if err := archive.WriteHeader(&header); err != nil {
			return err
		}
		if _, err := archive.Write(data); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func (r release) writeZip(w io.Writer, top string, files []file) error {
	archive := zip.NewWriter(w)
	for _, f := range files {
		data, err := os.ReadFile(f.source)
		if err != nil {
			return err
		}
		header := zip.FileHeader{Name: path.Join(top, f.name), Method: zip.Deflate, Modified: r.date}
		header.SetMode(f.mode)
		entry, err := archive.CreateHeader(&header)
		if err != nil {
			return err
		}
		if _, err := entry.Write(data); err != nil {
			return err
		}
	}
	return archive.Close()
}
