// Command dist packs built binaries as release archives with checksums, for `make dist`.
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"
)

func main() {
	version := flag.String("version", "dev", "the version in the archives' names")
	binaries := flag.String("binaries", "", "folder that has each binary under OS/ARCH")
	extras := flag.String("extras", "", "folder whose files go into every archive")
	out := flag.String("out", "dist", "folder for the archives")
	flag.Parse()
	log.SetFlags(0)

	if err := os.MkdirAll(*out, 0o755); err != nil {
		log.Fatal(err)
	}
	var sums bytes.Buffer
	for _, system := range flag.Args() {
		name := "depsolve_" + *version + "_" + strings.ReplaceAll(system, "/", "_")
		suffix, write := ".tar.gz", writeTar
		if strings.HasPrefix(system, "windows/") {
			suffix, write = ".zip", writeZip
		}
		archive, err := pack(name, write, filepath.Join(*binaries, system), *extras)
		if err == nil {
			err = os.WriteFile(filepath.Join(*out, name+suffix), archive, 0o644)
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), name+suffix)
	}
	if err := os.WriteFile(filepath.Join(*out, "SHA256SUMS"), sums.Bytes(), 0o644); err != nil {
		log.Fatal(err)
	}
	fmt.Print(sums.String())
}

// pack returns an archive whose one top folder holds the files of all the dirs.
func pack(top string, write func(w io.Writer, dir string) error, dirs ...string) ([]byte, error) {
	stage, err := os.MkdirTemp("", "dist")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(stage) }()
	for _, dir := range dirs {
		if err := os.CopyFS(filepath.Join(stage, top), os.DirFS(dir)); err != nil {
			return nil, err
		}
	}
	var archive bytes.Buffer
	err = write(&archive, stage)
	return archive.Bytes(), err
}

func writeTar(w io.Writer, dir string) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	return errors.Join(archive.AddFS(os.DirFS(dir)), archive.Close(), compressed.Close())
}

func writeZip(w io.Writer, dir string) error {
	archive := zip.NewWriter(w)
	return errors.Join(archive.AddFS(os.DirFS(dir)), archive.Close())
}
