package cpanrepo

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// Build writes a mirror into dir: the index, archives, .meta and CHECKSUMS files, and
// v1.0/history. It may be called again on the same folder, as releases appear.
func Build(dir string, releases []Release) error {
	files := map[string][]byte{}
	sums, index := map[string]string{}, map[string]string{}
	for i := range releases {
		r := &releases[i]
		tree := r.Tree()
		packed, err := r.pack(tree)
		if err != nil {
			return err
		}
		folder := "authors/id/" + path.Dir(r.Path())
		files["authors/id/"+r.Path()] = packed
		if meta := cmp.Or(tree["META.json"], tree["META.yml"]); meta != "" && !r.has("nometa") {
			files[folder+"/"+r.Stem()+".meta"] = []byte(meta)
		}
		if !r.has("nosum") {
			sums[folder] += fmt.Sprintf("  '%s' => {\n    'sha256' => '%x',\n    'size' => %d\n  },\n",
				path.Base(r.Path()), sha256.Sum256(packed), len(packed))
		}
		for module, version := range r.modules() {
			if !r.has("unindexed") {
				index[module] = fmt.Sprintf("%-30s %8s  %s\n", module, cmp.Or(version, "undef"), r.Path())
				files["v1.0/history/"+module] = append(files["v1.0/history/"+module], index[module]...)
			}
		}
	}
	for folder, entries := range sums {
		files[folder+"/CHECKSUMS"] = []byte("$cksum = {\n" + entries + "};\n")
	}
	var err error
	if files["modules/02packages.details.txt.gz"], err = packIndex(index); err != nil {
		return err
	}
	for name, data := range files {
		target := filepath.Join(dir, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(target, data, 0o644); err != nil {
			return err
		}
	}
	return nil
}

func packIndex(lines map[string]string) ([]byte, error) {
	text := fmt.Appendf(nil, "File: 02packages.details.txt\nColumns: package name, version, path\nLine-Count: %d\n"+
		"Last-Updated: Wed, 01 Jan 2020 00:00:00 GMT\n\n", len(lines))
	for _, module := range slices.SortedFunc(maps.Keys(lines), func(a, b string) int {
		return cmp.Or(cmp.Compare(strings.ToLower(a), strings.ToLower(b)), cmp.Compare(a, b))
	}) {
		text = append(text, lines[module]...)
	}
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write(text)
	err = cmp.Or(err, w.Close())
	return out.Bytes(), err
}
