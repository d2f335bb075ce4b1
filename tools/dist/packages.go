package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/goreleaser/nfpm/v2"
	"github.com/goreleaser/nfpm/v2/apk"
	"github.com/goreleaser/nfpm/v2/deb"
	nfpmfiles "github.com/goreleaser/nfpm/v2/files"
	"github.com/goreleaser/nfpm/v2/rpm"
)

// format is a kind of Linux package, with the places on which the distributions disagree.
type format struct {
	packager      nfpm.Packager
	notices       string
	zshCompletion string
}

const (
	docDir      = "/usr/share/doc/depsolve"
	licencesDir = "/usr/share/licenses/depsolve"
)

// The notices go where they survive in small images, which leave out the rest of /usr/share/doc.
var formats = []format{
	{deb.Default, docDir + "/copyright", "/usr/share/zsh/vendor-completions/_depsolve"},
	{rpm.DefaultRPM, licencesDir + "/" + noticesName, "/usr/share/zsh/site-functions/_depsolve"},
	{apk.Default, licencesDir + "/" + noticesName, "/usr/share/zsh/site-functions/_depsolve"},
}

// linuxPackages returns a package in each format. It keeps compressed man pages in scratch.
func (r release) linuxPackages(goarch string, files []file, scratch string) ([]artifact, error) {
	files, err := compressManPages(files, scratch)
	if err != nil {
		return nil, err
	}
	var packages []artifact
	for _, f := range formats {
		info := r.describe(goarch)
		info.Contents = f.contents(files)
		for _, content := range info.Contents {
			content.FileInfo.MTime = r.date
		}
		name := f.packager.ConventionalFileName(info)
		var data bytes.Buffer
		if err := f.packager.Package(info, &data); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		packages = append(packages, artifact{name, data.Bytes()})
	}
	return packages, nil
}

// describe returns a package's metadata. It states no licence, since the project has none.
func (r release) describe(goarch string) *nfpm.Info {
	info := &nfpm.Info{
		Name:            "depsolve",
		Description:     "Locks and installs the dependencies of Ruby, Perl and Crystal projects",
		Arch:            goarch,
		VersionSchema:   "none",
		Section:         "devel",
		Priority:        "optional",
		Maintainer:      r.maintainer,
		MTime:           r.date,
		DisableGlobbing: true,
	}
	info.Version, info.Prerelease, info.Release = r.packageVersion()
	info.RPM.BuildHost = "localhost" // The default is this machine's name.
	return nfpm.WithDefaults(info)
}

var describedVersion = regexp.MustCompile(
	`^v?(\d+(?:\.\d+)+)(?:-(alpha|beta|pre|rc)\.?(\d*))?(?:-(\d+)-g[0-9a-f]+)?(?:-dirty)?$`)

// packageVersion turns the version into parts that dpkg, rpm and apk all accept and put in the right order.
// Each commit after a tag raises the package's revision. Without such a tag, builds are ordered by their date.
func (r release) packageVersion() (version, prerelease, revision string) {
	match := describedVersion.FindStringSubmatch(r.version)
	if match == nil {
		return "0.0.0." + r.date.Format("20060102150405"), "", "1"
	}
	commits, _ := strconv.Atoi(match[4]) // It is empty at the tag itself.
	return match[1], match[2] + match[3], strconv.Itoa(commits + 1)
}

func (f format) contents(files []file) nfpmfiles.Contents {
	var contents nfpmfiles.Contents
	for _, folder := range f.ownFolders(files) {
		contents = append(contents, &nfpmfiles.Content{
			Destination: folder, Type: nfpmfiles.TypeDir, FileInfo: &nfpmfiles.ContentFileInfo{Mode: 0o755},
		})
	}
	for _, file := range files {
		if destination := f.destination(file.name); destination != "" {
			contents = append(contents, &nfpmfiles.Content{
				Source: file.source, Destination: destination, FileInfo: &nfpmfiles.ContentFileInfo{Mode: file.mode},
			})
		}
	}
	return contents
}

// ownFolders returns the folders that no other package uses. One that is not listed would stay behind when rpm removes
// the package.
func (f format) ownFolders(files []file) []string {
	folders := []string{docDir}
	if path.Dir(f.notices) == licencesDir {
		folders = append(folders, licencesDir)
	}
	for _, file := range files {
		for dir := path.Dir(f.destination(file.name)); strings.HasPrefix(dir, docDir+"/"); dir = path.Dir(dir) {
			folders = append(folders, dir)
		}
	}
	slices.Sort(folders)
	return slices.Compact(folders)
}

// destination returns where a file of the archive is installed, or "" if packages leave it out.
func (f format) destination(name string) string {
	switch name {
	case "depsolve":
		return "/usr/bin/depsolve"
	case noticesName:
		return f.notices
	case "completions/depsolve.bash":
		return "/usr/share/bash-completion/completions/depsolve"
	case "completions/depsolve.zsh":
		return f.zshCompletion
	case "completions/depsolve.fish":
		return "/usr/share/fish/vendor_completions.d/depsolve.fish"
	case "completions/depsolve.powershell":
		return ""
	}
	if page, isManPage := strings.CutPrefix(name, "man/"); isManPage {
		return "/usr/share/man/man1/" + page
	}
	return path.Join(docDir, name)
}

// compressManPages returns the files with each man page replaced by a gzipped copy in scratch.
func compressManPages(files []file, scratch string) ([]file, error) {
	var result []file
	for _, f := range files {
		if path.Dir(f.name) != "man" {
			result = append(result, f)
			continue
		}
		text, err := os.ReadFile(f.source)
		if err != nil {
			return nil, err
		}
		var data bytes.Buffer
		compressed := gzip.NewWriter(&data)
		_, err = compressed.Write(text)
		page := file{f.name + ".gz", filepath.Join(scratch, path.Base(f.name)+".gz"), f.mode}
		if err := errors.Join(err, compressed.Close()); err != nil {
			return nil, err
		}
		if err := os.WriteFile(page.source, data.Bytes(), page.mode); err != nil {
			return nil, err
		}
		result = append(result, page)
	}
	return result, nil
}
