package crystal

import (
	"os"
	"path/filepath"

	"depsolve/internal/fault"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/textfile"
)

// Init writes the shard.yml of a new project in dir.
func Init(dir string) error {
	path := filepath.Join(dir, shardyml.FileName)
	if _, err := os.Lstat(path); err == nil {
		return fault.Unmet("%s already exists", shardyml.FileName)
	}
	return textfile.WriteFile(path, shardyml.Starter(filepath.Base(dir)))
}

// VersionAt returns the version in a manifest, or in the nearest one at or above a folder.
// Macros ask for it, mostly from inside a dependency, so it reads as leniently as Shards.
func VersionAt(path string) (string, error) {
	path, err := nearestManifest(path)
	if err != nil {
		return "", err
	}
	text, _, err := textfile.Read(path)
	if err != nil {
		return "", err
	}
	spec, err := shardyml.ParseRelease(path, text)
	if err != nil {
		return "", err
	}
	return spec.Version, nil
}

func nearestManifest(start string) (string, error) {
	if info, err := os.Stat(start); err != nil || !info.IsDir() {
		return start, nil
	}
	for dir := start; ; dir = filepath.Dir(dir) {
		if path, err := (language{}).Find(dir); path != "" || err != nil {
			return path, err
		}
		if dir == filepath.Dir(dir) {
			return "", fault.Unmet("there is no %s in %s or any folder above it", shardyml.FileName, start)
		}
	}
}
