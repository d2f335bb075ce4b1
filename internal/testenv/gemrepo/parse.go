package gemrepo

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"time"

	"depsolve/internal/version/gemver"
)

// Parse reads gems from a description: a line for each release, and indented lines for its attributes.
//
//	# NAME VERSION[-PLATFORM][: DEPENDENCY; DEPENDENCY...]
//	rack 3.0.0
//	rails 7.1.0: rack >= 2.2, < 4; rake
//	  dev minitest ~> 5.0
//	  ruby >= 3.1
//	  rubygems >= 3.3
//	  exe rails
//	  ext ext/fast/extconf.rb
//	  date 2024-05-01
//	  changelog https://rails.example/changes
//	  message Thank you
//	  file lib/rails.rb "module Rails; end\n"
//	  files FOLDER
//	nokogiri 1.16.0-x86_64-linux
//
// The last attribute takes every file in a folder of files, which may otherwise be nil.
func Parse(text string, files fs.FS) ([]Gem, error) {
	var gems []Gem
	for i, line := range strings.Split(text, "\n") {
		var err error
		switch trimmed := strings.TrimSpace(line); {
		case trimmed == "" || trimmed[0] == '#':
		case line[0] == trimmed[0] || len(gems) == 0:
			gems = append(gems, Gem{})
			err = gems[len(gems)-1].parseHead(trimmed)
		default:
			err = gems[len(gems)-1].parseAttribute(trimmed, files)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return gems, nil
}

func (g *Gem) parseHead(line string) error {
	head, deps, _ := strings.Cut(line, ":")
	words := strings.Fields(head)
	if len(words) != 2 {
		return errors.New("want NAME VERSION")
	}
	g.Name = words[0]
	g.Version, g.Platform, _ = strings.Cut(words[1], "-")
	if _, err := gemver.Parse(g.Version); err != nil {
		return err
	}
	return g.addDependencies(deps, false)
}

func (g *Gem) addDependencies(list string, development bool) error {
	for item := range strings.SplitSeq(list, ";") {
		name, requirement, _ := strings.Cut(strings.TrimSpace(item), " ")
		if _, err := gemver.ParseRequirement(requirement); err != nil {
			return err
		}
		if name != "" {
			g.Dependencies = append(g.Dependencies, Dependency{name, requirement, development})
		}
	}
	return nil
}

func (g *Gem) parseAttribute(line string, files fs.FS) (err error) {
	switch key, value, _ := strings.Cut(line, " "); key {
	case "dev":
		err = g.addDependencies(value, true)
	case "ruby":
		g.Ruby = value
		_, err = gemver.ParseRequirement(value)
	case "rubygems":
		g.Rubygems = value
		_, err = gemver.ParseRequirement(value)
	case "changelog":
		g.Changelog = value
	case "exe":
		g.Executables = append(g.Executables, strings.Fields(value)...)
	case "ext":
		g.Extensions = append(g.Extensions, strings.Fields(value)...)
	case "date":
		if g.Published, err = time.Parse(time.DateOnly, value); err != nil {
			g.Published, err = time.Parse(time.RFC3339, value)
		}
	case "message":
		g.PostInstallMessage = value
	case "file":
		path, content, _ := strings.Cut(value, " ")
		content, err = strconv.Unquote(content)
		g.addFile(path, content)
	case "files":
		err = g.addFolder(files, value)
	default:
		err = fmt.Errorf("unknown attribute %q", key)
	}
	return err
}

func (g *Gem) addFile(path, content string) {
	if g.Files == nil {
		g.Files = map[string]string{}
	}
	g.Files[path] = content
}

func (g *Gem) addFolder(files fs.FS, folder string) error {
	if files == nil {
		return errors.New("there is no folder to take files from")
	}
	return fs.WalkDir(files, folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(files, path)
		g.addFile(strings.TrimPrefix(path, folder+"/"), string(content))
		return err
	})
}
