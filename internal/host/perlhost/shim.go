package perlhost

import (
	"bytes"
	"cmp"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/cache"
)

// maxSelector bounds what is read of a shim or a version file.
const maxSelector = 64 << 10

// shimKey names the choice that a plenv or asdf shim makes in dir, by everything that it reads.
// Any other wrapper is not known, and has to be asked on every run. Perlbrew has no shim: it changes PATH.
func shimKey(command, dir string) (key cache.Key, known bool) {
	script := head(command)
	if !bytes.HasPrefix(script, []byte("#!")) {
		return key, false
	}
	root := filepath.Dir(filepath.Dir(command))
	home, _ := os.UserHomeDir()
	var prefix string
	var files []string
	switch {
	case bytes.Contains(script, []byte("PLENV_ROOT")):
		prefix = "PLENV_"
		files = append(upwards(dir, ".perl-version"), upwards(cmp.Or(os.Getenv("PLENV_DIR"), dir), ".perl-version")...)
		files = append(files, filepath.Join(root, "version"), filepath.Join(root, "global"), filepath.Join(root, "default"))
	case bytes.Contains(script, []byte("# asdf-plugin:")):
		prefix = "ASDF_"
		name := cmp.Or(os.Getenv("ASDF_TOOL_VERSIONS_FILENAME"), os.Getenv("ASDF_DEFAULT_TOOL_VERSIONS_FILENAME"), ".tool-versions")
		files = append(upwards(dir, name), upwards(dir, ".perl-version")...)
		files = append(files, filepath.Join(home, name), cmp.Or(os.Getenv("ASDF_CONFIG_FILE"), filepath.Join(home, ".asdfrc")))
	default:
		return key, false
	}
	// A version's name may be a link that is pointed elsewhere, which changes its folder's time.
	inputs := []string{command, string(script), stamp(filepath.Join(root, "versions")), stamp(filepath.Join(root, "installs", "perl"))}
	for _, entry := range slices.Sorted(slices.Values(os.Environ())) {
		if strings.HasPrefix(entry, prefix) || strings.HasPrefix(entry, "PATH=") {
			inputs = append(inputs, entry)
		}
	}
	for _, file := range files {
		if content := head(file); content != nil {
			inputs = append(inputs, file, string(content))
		}
	}
	return cache.Key{Kind: "perl-hosts", Name: strings.Join(inputs, "\x00")}, true
}

func upwards(dir, name string) []string {
	files := []string{filepath.Join(dir, name)}
	for dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
		files = append(files, filepath.Join(dir, name))
	}
	return files
}

func head(path string) []byte {
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = f.Close() }()
	data, _ := io.ReadAll(io.LimitReader(f, maxSelector))
	return data
}
