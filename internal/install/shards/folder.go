package shards

import (
	"os"
	"path/filepath"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/install/link"
	"depsolve/internal/paths"
	"depsolve/internal/textfile"
)

// linkFolder installs a path shard, which is a link to its folder.
func (in *Installer) linkFolder(s *shard) error {
	if info, err := os.Lstat(s.dir); err == nil && info.IsDir() && paths.Inside(s.dir, in.Sources.Folder(s.Source)) {
		return fault.Unmet("the path of %s lies in %s, which installing it would replace", s.Name, s.dir).
			WithHint("keep the shard in a folder outside %s", in.Dir)
	}
	textfile.SweepTemps(in.Dir)
	if err := link.Remove(s.dir); err != nil {
		return err
	}
	return linkFault(s, os.Symlink(in.linkTarget(s), s.dir))
}

// linkTarget is relative if the shard and lib would both move with the project, so that the link survives a move.
func (in *Installer) linkTarget(s *shard) string {
	folder := in.Sources.Folder(s.Source)
	_, inProject := paths.Relative(in.ProjectDir, folder)
	writtenRelative := !filepath.IsAbs(s.Source.Location) && !strings.HasPrefix(s.Source.Location, "~")
	if !inProject && !writtenRelative || !paths.Inside(in.ProjectDir, in.Dir) {
		return folder
	}
	// The system follows ".." from where lib really is, whatever links led there.
	realFolder := filepath.Join(paths.Real(filepath.Dir(folder)), filepath.Base(folder))
	if target, err := filepath.Rel(paths.Real(in.Dir), realFolder); err == nil {
		return target
	}
	return folder
}

// makeLinkRelative mends the absolute link that Shards makes. The link works as it is, so a failure does not matter.
func (in *Installer) makeLinkRelative(s *shard) {
	if current, _ := os.Readlink(s.dir); !filepath.IsAbs(current) {
		return
	}
	target, temp := in.linkTarget(s), textfile.TempName(in.Dir)
	if !filepath.IsAbs(target) && os.Symlink(target, temp) == nil && os.Rename(temp, s.dir) != nil {
		_ = os.Remove(temp)
	}
}
