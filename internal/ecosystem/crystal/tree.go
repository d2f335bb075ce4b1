package crystal

import (
	"path/filepath"

	"depsolve/internal/parse/shardyml"
	"depsolve/internal/textfile"
)

// IsInstalledTree knows the lib folder beside a shard.yml, and any other that Shards has marked.
func (language) IsInstalledTree(dir string) bool {
	besideManifest := filepath.Base(dir) == "lib" && textfile.IsFile(filepath.Join(dir, "..", shardyml.FileName))
	return besideManifest || textfile.IsFile(filepath.Join(dir, ".shards.info"))
}
