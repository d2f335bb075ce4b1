package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const noticesName = "THIRD-PARTY-NOTICES.txt"

const noticesPreface = `depsolve is built with Go and the modules below, all unmodified. These are their licences and
notices, and none of them is a licence for depsolve itself. The source code of each module is
available with "go mod download PATH@VERSION", and at https://pkg.go.dev/PATH@VERSION.
`

var (
	licenceFile = regexp.MustCompile(`(?i)^((un)?licen[cs]e|copying)([._-]|$)`)
	noticeFile  = regexp.MustCompile(`(?i)^(notice|patents|copyright)([._-]|$)`)
)

// listedPackage is the part of `go list -json` that says whose code a package is.
type listedPackage struct {
	Dir      string
	Standard bool
	Module   struct {
		Path, Version, Dir string
		Main               bool
	}
}

// component is a module, or Go itself.
type component struct {
	root    string
	folders map[string]bool // those of its linked packages and all above them, any of which may have a licence
}

// gatherNotices returns the licences and notices of all the code that the main package in source links on a system.
// A module without a licence is an error.
func gatherNotices(source, goos, goarch string) ([]byte, error) {
	components, err := linkedComponents(source, goos, goarch)
	if err != nil {
		return nil, err
	}
	text := bytes.NewBufferString(noticesPreface)
	for _, name := range slices.Sorted(maps.Keys(components)) {
		paths, err := components[name].legalFiles()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		for _, path := range paths {
			content, err := os.ReadFile(filepath.Join(components[name].root, path))
			if err != nil {
				return nil, err
			}
			rule := strings.Repeat("=", 80)
			fmt.Fprintf(text, "\n%s\n%s: %s\n%s\n\n%s", rule, name, filepath.ToSlash(path), rule, content)
		}
	}
	return text.Bytes(), nil
}

func linkedComponents(source, goos, goarch string) (map[string]component, error) {
	goCommand := func(args ...string) ([]byte, error) {
		cmd := exec.Command("go", args...)
		cmd.Dir, cmd.Stderr = source, os.Stderr
		cmd.Env = append(cmd.Environ(), "GOOS="+goos, "GOARCH="+goarch, "CGO_ENABLED=0")
		return cmd.Output()
	}
	// The Root that `go list` gives is another folder for some of the packages that the standard library vendors.
	goroot, err := goCommand("env", "GOROOT")
	if err != nil {
		return nil, fmt.Errorf("go env in %s: %w", source, err)
	}
	output, err := goCommand("list", "-deps", "-json=Dir,Standard,Module", ".")
	if err != nil {
		return nil, fmt.Errorf("go list in %s: %w", source, err)
	}
	components := map[string]component{}
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p listedPackage
		if err := decoder.Decode(&p); err != nil {
			return nil, err
		}
		if p.Module.Main {
			continue
		}
		name, root := p.Module.Path+"@"+p.Module.Version, p.Module.Dir
		if p.Standard {
			name, root = "Go", strings.TrimSpace(string(goroot))
		}
		if _, seen := components[name]; !seen {
			components[name] = component{root, map[string]bool{".": true}}
		}
		folder, err := filepath.Rel(root, p.Dir)
		if err != nil {
			return nil, err
		}
		for ; folder != "."; folder = filepath.Dir(folder) {
			components[name].folders[folder] = true
		}
	}
	return components, nil
}

// legalFiles returns the sorted paths, below the root, of the component's licences and notices.
func (c component) legalFiles() ([]string, error) {
	var paths []string
	licensed := false
	for _, folder := range slices.Sorted(maps.Keys(c.folders)) {
		entries, err := os.ReadDir(filepath.Join(c.root, folder))
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if entry.IsDir() || filepath.Ext(entry.Name()) == ".go" {
				continue
			}
			isLicence := licenceFile.MatchString(entry.Name())
			if isLicence || noticeFile.MatchString(entry.Name()) {
				paths = append(paths, filepath.Join(folder, entry.Name()))
			}
			licensed = licensed || isLicence
		}
	}
	if !licensed {
		return nil, fmt.Errorf("no licence file in %s, so its code may not be passed on", c.root)
	}
	return paths, nil
}
