package git

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/kballard/go-shellquote"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/redact"
)

const (
	lfsOmission = "keeps files in Git LFS, which git is not set up for here, so only their pointers are installed"
	// maxPointer is the size that the LFS specification allows a pointer.
	maxPointer = 1024
)

// lfsFilter returns the user's command that turns an LFS pointer into its content, or "" if git would run none.
func (c *Client) lfsFilter(ctx context.Context) string {
	scope := newProgram(c.opts.Scope).scope
	if skip := scope.Vars.Get("GIT_LFS_SKIP_SMUDGE"); skip != "" && skip != "0" && skip != "false" {
		return ""
	}
	// The project's own repository has no say in a clone.
	scope.Vars = scope.Vars.Set("GIT_DIR", os.DevNull)
	setting := func(name string) string {
		value, _ := scope.Command(ctx, "git", "config", "filter.lfs."+name).Output()
		return strings.TrimSpace(string(value))
	}
	command := setting("smudge")
	if command == "" && setting("process") != "" {
		command = "git-lfs smudge -- %f"
	}
	if strings.Contains(command, "--skip") {
		return ""
	}
	return command
}

// pointedDigest returns the SHA-256 that an LFS pointer names, or "" if the text is no pointer.
func pointedDigest(text []byte) string {
	_, rest, _ := bytes.Cut(text, []byte("\noid sha256:"))
	if !bytes.HasPrefix(text, []byte("version https://")) || len(rest) < 2*sha256.Size {
		return ""
	}
	return string(rest[:2*sha256.Size])
}

// smudge passes to add the content that a pointer stands for, as the user's filter gives it.
func (r *Repo) smudge(
	ctx context.Context, s snapshot, filter, name string, pointer []byte, add func(int64, io.Reader) error,
) error {
	dir, err := r.client.opts.Cache.TempDir()
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // the cache sweeps its temporary folders
	// The filter finds its server by the repository that it runs in.
	settings, _ := s.read(".lfsconfig")
	gitDir := filepath.Join(dir, ".git")
	config := "[core]\n\tbare = false\n[remote \"origin\"]\n\turl = " + quoteSetting(r.url) + "\n" +
		"[alias]\n\tsmudge = " + quoteSetting("!"+strings.ReplaceAll(filter, "%f", shellquote.Join(name))) + "\n"
	err = errors.Join(initBare(gitDir), os.WriteFile(filepath.Join(gitDir, "config"), []byte(config), 0o600),
		os.WriteFile(filepath.Join(dir, ".lfsconfig"), settings, 0o666))
	if err != nil {
		return err
	}
	content, err := os.Create(filepath.Join(dir, "content"))
	if err != nil {
		return err
	}
	defer content.Close() //nolint:errcheck // it is read back and then removed
	var said bytes.Buffer
	sum := sha256.New()
	cmd := newProgram(r.client.opts.Scope.In(dir)).scope.Interactive(ctx, "git", "smudge")
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(pointer), io.MultiWriter(content, sum), &said
	if err := cmd.Run(); err != nil || hex.EncodeToString(sum.Sum(nil)) != pointedDigest(pointer) {
		return fault.Outside("git's LFS filter did not give the content of %s: %s",
			name, redact.Text(proc.Tail(said.Bytes(), 3))).
			WithHint("make `git lfs pull` work in a clone, or set GIT_LFS_SKIP_SMUDGE=1 to install the pointers")
	}
	size, err := content.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	return add(size, io.NewSectionReader(content, 0, size))
}

func quoteSetting(value string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`).Replace(value) + `"`
}
