// Command dist packs built binaries as release archives and Linux packages with checksums, for `make dist`.
// The same inputs give the same bytes, whatever their times, owners and modes on disk.
//
// It is a module of its own because the packaging library asks for newer versions of modules that depsolve links.
package main

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// release is what all the systems' archives and packages have in common.
type release struct {
	version    string
	maintainer string
	date       time.Time // of every file
	source     string    // the folder of the main package that the binaries were built from
	binaries   string
	extras     string
}

// file is one file to pack.
type file struct {
	name   string // its path in an archive, below the top folder
	source string // its path on disk
	mode   fs.FileMode
}

// artifact is a finished archive or package.
type artifact struct {
	name string
	data []byte
}

func main() {
	var r release
	flag.StringVar(&r.version, "version", "dev", "the version, as `git describe` gives it")
	flag.StringVar(&r.maintainer, "maintainer", "depsolve maintainers", "the maintainer that the packages name")
	flag.StringVar(&r.source, "source", "", "folder of the main package, whose imports need notices")
	flag.StringVar(&r.binaries, "binaries", "", "folder that has each binary under OS/ARCH")
	flag.StringVar(&r.extras, "extras", "", "folder whose files go into every archive and package")
	epoch := flag.Int64("epoch", 0, "the time of every file, in seconds since 1970")
	out := flag.String("out", "dist", "folder for the results")
	flag.Parse()
	log.SetFlags(0)

	// A zip file cannot hold a time before 1980.
	earliest := time.Date(1980, time.January, 1, 0, 0, 0, 0, time.UTC)
	r.date = time.Unix(max(*epoch, earliest.Unix()), 0).UTC()
	sums, err := r.write(*out, flag.Args())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(sums)
}

// write puts each system's artifacts and SHA256SUMS into out, and returns the text of SHA256SUMS.
func (r release) write(out string, systems []string) (string, error) {
	if err := os.MkdirAll(out, 0o755); err != nil {
		return "", err
	}
	var sums bytes.Buffer
	for _, system := range systems {
		artifacts, err := r.pack(system)
		if err != nil {
			return "", fmt.Errorf("%s: %w", system, err)
		}
		for _, a := range artifacts {
			if err := os.WriteFile(filepath.Join(out, a.name), a.data, 0o644); err != nil {
				return "", err
			}
			fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(a.data), a.name)
		}
	}
	return sums.String(), os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums.Bytes(), 0o644)
}

// pack returns the archive of a system such as linux/amd64, and for Linux the packages too.
func (r release) pack(system string) ([]artifact, error) {
	goos, goarch, _ := strings.Cut(system, "/")
	scratch, err := os.MkdirTemp("", "dist")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()

	files, err := r.gather(goos, goarch, scratch)
	if err != nil {
		return nil, err
	}
	archive, err := r.archive(goos, goarch, files)
	if err != nil || goos != "linux" {
		return []artifact{archive}, err
	}
	packages, err := r.linuxPackages(goarch, files, scratch)
	return append(packages, archive), err
}

// gather lists a system's binary, its notices, which it writes into scratch, and the extras.
func (r release) gather(goos, goarch, scratch string) ([]file, error) {
	binary := "depsolve"
	if goos == "windows" {
		binary += ".exe"
	}
	program := file{binary, filepath.Join(r.binaries, goos, goarch, binary), 0o755}
	notices := file{noticesName, filepath.Join(scratch, noticesName), 0o644}
	text, err := gatherNotices(r.source, goos, goarch)
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(notices.source, text, notices.mode); err != nil {
		return nil, err
	}
	files := []file{program, notices}
	err = fs.WalkDir(os.DirFS(r.extras), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, file{name, filepath.Join(r.extras, name), 0o644})
		}
		return err
	})
	return files, err
}
