package crystal

import (
	"depsolve/internal/fault"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/paths"
	"depsolve/internal/textfile"
)

// StarterManifest implements ecosystem.Starter.
func (language) StarterManifest(folder string) (string, []byte) {
	return shardyml.FileName, shardyml.Starter(folder)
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
	if !textfile.IsDir(start) {
		return start, nil
	}
	for dir := range paths.Upward(start) {
		if path, err := (language{}).Find(dir); path != "" || err != nil {
			return path, err
		}
	}
	return "", fault.Unmet("there is no %s in %s or any folder above it", shardyml.FileName, start)
}
