package perl

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/version/perlver"
)

// isBundle reports a module that stands for those which its manual lists under the heading CONTENTS.
func isBundle(module string) bool { return strings.HasPrefix(module, "Bundle::") }

// declareContents declares the modules of a bundle, unless they are declared already.
func (p *project) declareContents(ctx context.Context, bundle cpanfile.Declaration, pkg model.Package) error {
	tree, _, err := p.source.Unpacked(ctx, &pkg)
	if err != nil {
		return err
	}
	name := path.Base(strings.ReplaceAll(bundle.Module, "::", "/")) + ".pm"
	for _, entry := range tree.Entries {
		if path.Base(entry.Path) != name || !entry.Mode.IsRegular() {
			continue
		}
		text, err := os.ReadFile(filepath.Join(tree.Dir, entry.Path))
		if err != nil {
			return err
		}
		if !strings.Contains(string(text), "package "+bundle.Module) {
			continue
		}
		for _, d := range contentsOf(string(text)) {
			sameModule := func(other cpanfile.Declaration) bool { return other.Module == d.Module }
			if d.Range != "0" && !isBundle(d.Module) || !slices.ContainsFunc(p.file.Declarations, sameModule) {
				d.Phase, d.Relationship, d.File, d.Line = bundle.Phase, bundle.Relationship, bundle.File, bundle.Line
				p.file.Declarations = append(p.file.Declarations, d)
			}
		}
	}
	return nil
}

// contentsOf reads paragraphs of the form "Module [VERSION] [- comment]".
func contentsOf(manual string) (contents []cpanfile.Declaration) {
	inContents := false
	for line := range strings.Lines(manual) {
		words := append(strings.Fields(line), "", "")
		if strings.HasPrefix(line, "=") {
			inContents = strings.HasPrefix(line, "=head") && words[1] == "CONTENTS"
		} else if inContents && strings.HasPrefix(line, words[0]) && cpanmeta.IsModuleName(words[0]) {
			d := cpanfile.Declaration{Module: words[0], Range: "0"}
			if _, err := perlver.ParseRange(words[1]); err == nil && strings.ContainsAny(words[1], "0123456789") {
				d.Range = words[1]
			}
			contents = append(contents, d)
		}
	}
	return contents
}
