package git

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"
	"github.com/go-git/go-git/v5/plumbing/format/config"
	"github.com/go-git/go-git/v5/plumbing/object"

	"depsolve/internal/archive"
	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/source/vcs"
)

// MaxSubmodules bounds the submodules of one checkout, at all depths together.
const MaxSubmodules = 1000

func (r *Repo) treeKey(commit string, submodules bool) cache.Key {
	return cache.Key{Kind: "git-trees", Name: fmt.Sprint(r.shown, " ", commit, " ", submodules)}
}

// CachedCheckout returns what Checkout would, if that is in the cache and has no files in LFS.
func (r *Repo) CachedCheckout(commit string, submodules bool) (*cache.Tree, bool) {
	tree, ok := r.client.opts.Cache.LookupTree(r.treeKey(commit, submodules))
	return tree, ok && !hasPointers(tree)
}

func hasPointers(tree *cache.Tree) bool { return bytes.Contains(tree.Meta, []byte("Git LFS")) }

// Checkout returns the files of a commit, given by its full id, with no .git. Of .gitattributes it applies eol
// and ident, and of the user's settings only the LFS filter. Without submodules each is an empty folder.
// Once the tree is cached it needs neither the mirror nor the network.
func (r *Repo) Checkout(ctx context.Context, commit string, submodules bool) (*cache.Tree, error) {
	key := r.treeKey(commit, submodules)
	tree, err := r.export(ctx, key, commit, checkout{submodules: submodules})
	if err == nil && hasPointers(tree) {
		if filter := r.client.lfsFilter(ctx); filter != "" {
			key.Name += " lfs"
			tree, err = r.export(ctx, key, commit, checkout{submodules: submodules, lfsFilter: filter})
		}
	}
	if err == nil {
		vcs.WarnOfOmissions(r.client.opts.Report, r.shown, tree)
	}
	return tree, err
}

func (r *Repo) export(ctx context.Context, key cache.Key, commit string, c checkout) (*cache.Tree, error) {
	return r.client.opts.Cache.Tree(ctx, key, func(dir string) ([]byte, error) {
		c.writer = archive.NewWriter(dir, archive.Options{Checkout: true})
		err := c.add(ctx, r, commit, "")
		if err == nil {
			err = c.writer.Close()
		}
		return vcs.Omissions(c.writer, c.omissions...), err
	})
}

type checkout struct {
	writer     *archive.Writer
	submodules bool
	lfsFilter  string // empty leaves the pointers
	count      int
	omissions  []string
}

func (c *checkout) omit(what string) {
	if !slices.Contains(c.omissions, what) {
		c.omissions = append(c.omissions, what)
	}
}

type submodule struct{ path, url, commit string }

// add writes a commit's files under prefix, and then those of its submodules.
func (c *checkout) add(ctx context.Context, r *Repo, commit, prefix string) error {
	modules, err := locked(r, true, func() ([]submodule, error) {
		s, err := r.snapshot(ctx, commit)
		if err != nil {
			return nil, err
		}
		var modules []submodule
		var attrs attributes
		if err := s.readAttributes(&attrs, s.root, ""); err != nil {
			return nil, err
		}
		err = s.walk(ctx, s.root, "", func(path string, entry object.TreeEntry) error {
			if entry.Mode == filemode.Dir {
				if err := s.readAttributes(&attrs, entry.Hash, path+"/"); err != nil {
					return err
				}
			}
			if entry.Mode == filemode.Submodule && c.submodules {
				modules = append(modules, submodule{path: path, commit: entry.Hash.String()})
			}
			return c.write(ctx, r, s, prefix+path, entry, attrs.of(path))
		})
		if err == nil && len(modules) > 0 {
			err = r.locate(s, modules)
		}
		if err != nil {
			return nil, fmt.Errorf("checking out %s at %.12s: %w", r.shown, commit, err)
		}
		return modules, nil
	})
	for _, m := range modules {
		if c.count++; c.count > MaxSubmodules {
			return fault.Outside("%s has more than %d submodules", r.shown, MaxSubmodules)
		}
		if m.url == "" {
			continue
		}
		if err := c.add(ctx, r.client.Repo(m.url), m.commit, prefix+m.path+"/"); err != nil {
			return err
		}
	}
	return err
}

func (s snapshot) readAttributes(attrs *attributes, folder plumbing.Hash, prefix string) error {
	entries, err := s.entries(folder)
	for _, entry := range entries {
		if entry.Name == ".gitattributes" && entry.Mode.IsFile() && entry.Mode != filemode.Symlink {
			text, err := s.blob(entry.Hash, prefix+entry.Name)
			if attrs.read(prefix, text); len(attrs.rules) > maxRules {
				return fault.Outside("its .gitattributes files have more than %d rules", maxRules)
			}
			return err
		}
	}
	return err
}

func (c *checkout) write(
	ctx context.Context, r *Repo, s snapshot, name string, entry object.TreeEntry, convert conversion,
) error {
	switch entry.Mode {
	case filemode.Dir, filemode.Submodule:
		return c.writer.Add(archive.Entry{Name: name, Type: archive.TypeDir}, nil)
	case filemode.Symlink:
		target, err := s.blob(entry.Hash, name)
		if err != nil {
			return err
		}
		return c.writer.Add(archive.Entry{Name: name, Type: archive.TypeSymlink, Target: string(target)}, nil)
	}
	if convert.filter == "lfs" && c.lfsFilter == "" {
		c.omit(lfsOmission)
	}
	if !slices.Contains([]string{"", "lfs", attributeSet, attributeUnset}, convert.filter) {
		c.omit("has files with the git filter " + convert.filter + ", which are installed as they are stored")
	}
	if convert.reencodes() {
		c.omit("has files with a working-tree-encoding, which are installed as UTF-8")
	}
	add := func(size int64, content io.Reader) error {
		return c.writer.Add(archive.Entry{Name: name, Mode: fs.FileMode(entry.Mode) & fs.ModePerm, Size: size}, content)
	}
	return s.stream(entry.Hash, func(size int64, content io.Reader) error {
		mayBePointer := convert.filter == "lfs" && c.lfsFilter != "" && size <= maxPointer
		if !convert.changesContent() && !mayBePointer {
			return add(size, content)
		}
		if size > MaxFileSize {
			c.omit("has files too large for their eol or ident attribute to be applied")
			return add(size, content)
		}
		data, err := io.ReadAll(content)
		if err != nil {
			return err
		}
		if mayBePointer && pointedDigest(data) != "" {
			return r.smudge(ctx, s, c.lfsFilter, name, data, add)
		}
		data = convert.apply(data, entry.Hash.String())
		return add(int64(len(data)), bytes.NewReader(data))
	})
}

// locate fills in the URLs of submodules from .gitmodules. Those that git would not update get none.
func (r *Repo) locate(s snapshot, modules []submodule) error {
	text, err := s.read(".gitmodules")
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	var settings config.Config
	if err := config.NewDecoder(bytes.NewReader(text)).Decode(&settings); err != nil {
		return fault.Outside("cannot read .gitmodules: %w", err)
	}
	urls := map[string]string{}
	for _, section := range settings.Section("submodule").Subsections {
		if section.Option("update") != "none" {
			urls[path.Clean(section.Option("path"))] = section.Option("url")
		}
	}
	for i, m := range modules {
		url := joinURL(r.url, urls[m.path])
		if url != "" && vcs.IsLocal(url) && !vcs.IsLocal(r.url) {
			return fault.Outside("submodule %s names a repository on this machine", m.path)
		}
		modules[i].url = url
	}
	return nil
}

// joinURL resolves a submodule's URL, which may be relative to its parent's.
func joinURL(parent, url string) string {
	if !strings.HasPrefix(url, "./") && !strings.HasPrefix(url, "../") {
		return url
	}
	// The steps may not climb into the host's name.
	start := strings.IndexByte(parent, ':') + 1
	if rest, ok := strings.CutPrefix(parent[start:], "//"); ok {
		host, _, _ := strings.Cut(rest, "/")
		return parent[:start] + "//" + host + path.Join("/", rest[len(host):], url)
	}
	return parent[:start] + path.Join(parent[start:], url)
}
