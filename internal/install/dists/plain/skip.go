package plain

import (
	"fmt"
	"path"
	"regexp"
	"strings"
)

// skipFile lists patterns for the built files that ExtUtils::Install, which every builder uses, leaves out.
const skipFile = "INSTALL.SKIP"

// simplePattern is the syntax that means the same to perl and to Go.
const simplePattern = `^(?:[\w/.*+?|()^$-]|\\[./-])+$`

// unskippedFiles returns the built files that are also installed.
func (a *analysis) unskippedFiles() (files []File, err error) {
	patterns, err := a.skipPatterns()
	if err != nil {
		return nil, err
	}
	for _, file := range a.files {
		skipped := path.Base(file.To) == ".exists"
		built := "blib/script/" + strings.TrimPrefix(file.To, binDir)
		if rest, isLibrary := strings.CutPrefix(file.To, libDir); isLibrary {
			built = "blib/lib/" + rest
		}
		for _, pattern := range patterns {
			// How the folder is spelt depends on the builder, so only the rest of the path may decide.
			matches := pattern.MatchString(built)
			if matches != pattern.MatchString("/"+strings.SplitN(built, "/", 3)[2]) {
				return nil, fmt.Errorf("%s goes by the name of the build's folder", skipFile)
			}
			skipped = skipped || matches
		}
		if !skipped {
			files = append(files, file)
		}
	}
	return files, nil
}

func (a *analysis) skipPatterns() (patterns []*regexp.Regexp, err error) {
	if a.entries[skipFile] == nil {
		return nil, nil
	}
	text, err := a.read(skipFile)
	if err != nil {
		return nil, err
	}
	for line := range strings.SplitSeq(string(text), "\n") {
		if trimmed := strings.TrimLeft(line, blanks); trimmed == "" || trimmed[0] == '#' {
			continue
		}
		isSimple, _ := regexp.MatchString(simplePattern, line)
		pattern, err := regexp.Compile(line)
		if !isSimple || err != nil || strings.Contains(line, "(?") {
			return nil, fmt.Errorf("%s has the line %.60q", skipFile, line)
		}
		patterns = append(patterns, pattern)
	}
	return patterns, nil
}
