package gems

import (
	"context"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
	"path/filepath"
	"slices"

	"depsolve/internal/archive"
	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/web"
)

// unpacked is a verified gem in the cache. Its tree holds the gem's files in one folder and its archive in another.
type unpacked struct {
	tree   *cache.Tree
	digest string
	contents
}

const (
	filesFolder   = "files"
	archiveFolder = "archive"
)

// contents is what installing needs of a specification. It is kept with the tree,
// so that a warm install reads no YAML.
type contents struct {
	FullName       string
	Ruby, RubyGems string // requirements
	Dependencies   []model.Dependency
	RequirePaths   []string
	Executables    []string // those that the gem really holds
	Extensions     []string
	Message        string
	Code           string // the specification as Ruby
}

func (c *contents) stub() gemspec.Stub {
	stub, _ := gemspec.ParseStub(c.Code)
	return stub
}

func unpackedKey(digest string) cache.Key { return cache.Key{Kind: "gems", Name: digest} }

func decodeUnpacked(tree *cache.Tree, digest string) (*unpacked, error) {
	u := &unpacked{tree: tree, digest: digest}
	return u, json.Unmarshal(tree.Meta, &u.contents)
}

func (u *unpacked) archivePath() string {
	return filepath.Join(u.tree.Dir, archiveFolder, u.FullName+".gem")
}

// unpack returns the cache's entry for a .gem file, making it if need be.
func (in *installation) unpack(ctx context.Context, file cache.File, g *gem) (*unpacked, error) {
	tree, err := in.Env.Cache.Tree(ctx, unpackedKey(file.SHA256), func(dir string) ([]byte, error) {
		spec, err := extractGem(ctx, file.Path, filepath.Join(dir, filesFolder))
		if err != nil {
			return nil, err
		}
		spec.Files = nil // RubyGems leaves them out too, since every start of Ruby may read this
		c, err := describe(spec, filepath.Join(dir, filesFolder))
		if err != nil {
			return nil, err
		}
		for _, name := range c.Executables {
			if err := makeExecutable(filepath.Join(dir, filesFolder, spec.Bindir, name)); err != nil {
				return nil, err
			}
		}
		// This is a copy, so that the download stays sound whatever a project does to the files that it is lent.
		if err := link.CopyFile(file.Path, filepath.Join(dir, archiveFolder, c.FullName+".gem")); err != nil {
			return nil, err
		}
		return json.Marshal(c)
	})
	if err != nil {
		return nil, fault.Outside("cannot unpack %s: %w", g, err)
	}
	return decodeUnpacked(tree, file.SHA256)
}

func makeExecutable(path string) error {
	info, err := os.Stat(path)
	if err != nil || info.Mode()&0o100 != 0 {
		return err
	}
	return os.Chmod(path, info.Mode()|info.Mode()&0o444>>2)
}

// describe checks the names in the specification of the gem whose files are in dir.
func describe(spec *gemspec.Spec, dir string) (contents, error) {
	c := contents{
		FullName: spec.FullName(),
		Ruby:     spec.RequiredRubyVersion.String(), RubyGems: spec.RequiredRubygemsVersion.String(),
		RequirePaths: spec.RequirePaths, Extensions: spec.Extensions, Message: spec.PostInstallMessage,
	}
	if err := archive.SafeName("gem", c.FullName); err != nil {
		return c, err
	}
	// A build writes beside each extension, and into the first require path.
	written := slices.Clone(spec.Extensions)
	if len(spec.Extensions) > 0 && len(spec.RequirePaths) > 0 {
		written = append(written, spec.RequirePaths[0])
	}
	if len(spec.Executables) > 0 && spec.Bindir != "" {
		written = append(written, spec.Bindir)
	}
	for _, path := range written {
		if !filepath.IsLocal(path) {
			return c, fault.Outside("its specification names %q, which is outside the gem", path)
		}
	}
	for _, d := range spec.RuntimeDependencies() {
		c.Dependencies = append(c.Dependencies, model.Dependency{Name: d.Name, Constraint: d.Requirement.LockString()})
	}
	var err error
	if c.Executables, err = heldExecutables(spec, dir); err != nil {
		return c, err
	}
	c.Code, err = spec.Ruby()
	return c, err
}

// extractGem unpacks a gem's files into dir, checks them against the gem's own checksums,
// and returns its specification.
func extractGem(ctx context.Context, path, dir string) (*gemspec.Spec, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var metadata, checksums []byte
	seen := map[string]map[string]hash.Hash{} // by member, then by RubyGems' name for the algorithm
	err = archive.Walk(ctx, file, func(entry archive.Entry, content io.Reader) (err error) {
		switch entry.Name {
		case "data.tar.gz", "metadata.gz", "metadata":
			if seen[entry.Name] != nil {
				return fmt.Errorf("it holds %s twice", entry.Name)
			}
			hashes := map[string]hash.Hash{"SHA256": sha256.New(), "SHA512": sha512.New()}
			seen[entry.Name] = hashes
			content = io.TeeReader(content, io.MultiWriter(hashes["SHA256"], hashes["SHA512"]))
			if entry.Name != "data.tar.gz" {
				metadata, err = readCompressed(content)
			} else if err = archive.Extract(ctx, content, dir, archive.Options{}); err == nil {
				_, err = io.Copy(io.Discard, content)
			}
		case "checksums.yaml.gz":
			checksums, err = readCompressed(content)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if metadata == nil || seen["data.tar.gz"] == nil {
		return nil, errors.New("it is not a gem: it lacks metadata.gz or data.tar.gz")
	}
	recorded, err := gemspec.ParseChecksums(checksums)
	if err != nil {
		return nil, err
	}
	// Every gem that records SHA1 or MD5 records SHA512 as well.
	for _, want := range recorded {
		if sum := seen[want.Member][want.Algorithm]; sum != nil {
			if got := hex.EncodeToString(sum.Sum(nil)); got != want.Digest {
				return nil, fmt.Errorf("%w for its %s:\n  %s %s, says the gem's own checksums.yaml.gz\n"+
					"  %[3]s %[5]s, is what it holds", web.ErrChecksum, want.Member, want.Algorithm, want.Digest, got)
			}
		}
	}
	return gemspec.ParseYAML(metadata)
}

func readCompressed(r io.Reader) ([]byte, error) {
	data, err := archive.ReadAll(r, gemspec.MaxYAMLSize)
	if err != nil {
		return nil, err
	}
	return archive.Gunzip(data, gemspec.MaxYAMLSize)
}
