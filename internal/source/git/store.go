package git

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-git/go-billy/v5/osfs"
	"github.com/go-git/go-git/v5/plumbing"
	objectcache "github.com/go-git/go-git/v5/plumbing/cache"
	"github.com/go-git/go-git/v5/plumbing/object"
	"github.com/go-git/go-git/v5/storage/filesystem"

	"depsolve/internal/cache"
)

const (
	// headRef follows the remote's HEAD, which a fetch cannot write to HEAD itself.
	headRef = "refs/depsolve/HEAD"
	// Objects past largeObject are streamed rather than held in memory.
	largeObject     = 1 << 20
	objectCacheSize = 4 * objectcache.MiByte
	maxTagNesting   = 16
)

// store is one bare repository in the cache. The zero state, with nothing opened, is valid.
type store struct {
	cache   *cache.Cache
	key     cache.Key
	objects *filesystem.Storage
	refs    map[string]plumbing.Hash
	// head is the branch that was the default when the mirror was cloned.
	head string
}

func openStorage(dir string) *filesystem.Storage {
	return filesystem.NewStorageWithOptions(osfs.New(dir), objectcache.NewObjectLRU(objectCacheSize),
		filesystem.Options{KeepDescriptors: true, LargeObjectThreshold: largeObject})
}

// initBare makes dir an empty repository, which is quicker than asking git to.
func initBare(dir string) error {
	return errors.Join(
		os.MkdirAll(filepath.Join(dir, "objects", "pack"), 0o777),
		os.MkdirAll(filepath.Join(dir, "refs"), 0o777),
		os.WriteFile(filepath.Join(dir, "HEAD"), []byte("ref: "+headRef+"\n"), 0o666),
		os.WriteFile(filepath.Join(dir, "config"), []byte("[core]\n\trepositoryformatversion = 0\n\tbare = true\n"),
			0o666))
}

func (s *store) exists() bool {
	_, ok := s.cache.Folder(s.key)
	return ok
}

// open reads the refs, and reports whether the repository is in the cache.
func (s *store) open() (bool, error) {
	if s.objects != nil {
		return true, nil
	}
	dir, ok := s.cache.Folder(s.key)
	if !ok {
		return false, nil
	}
	objects, refs := openStorage(dir), map[string]plumbing.Hash{}
	iter, err := objects.IterReferences()
	if err != nil {
		return false, damaged(err)
	}
	err = iter.ForEach(func(ref *plumbing.Reference) error {
		if ref.Type() == plumbing.HashReference {
			refs[ref.Name().String()] = ref.Hash()
		} else if ref.Name() == plumbing.HEAD {
			s.head = ref.Target().String()
		}
		return nil
	})
	if err != nil {
		return false, damaged(err)
	}
	for _, name := range [...]string{s.head, headRef} {
		if hash, ok := refs[name]; ok {
			refs["HEAD"] = hash
		}
	}
	s.objects, s.refs = objects, refs
	return true, nil
}

// release closes the open files. They are opened again when needed.
func (s *store) release() {
	if s.objects != nil {
		_ = s.objects.Close()
	}
}

// forget drops what was read, after the repository has changed.
func (s *store) forget() {
	s.release()
	s.objects, s.refs, s.head = nil, nil, ""
}

func (s *store) remove() {
	s.forget()
	s.cache.Remove(s.key)
}

// target returns what the first of the names that exists stands for.
func (s *store) target(names ...string) (target, error) {
	if ok, err := s.open(); !ok {
		return target{}, err
	}
	for _, name := range names {
		for _, stored := range [...]string{aliasOf(name), name} {
			if hash, ok := s.refs[stored]; ok {
				commit, err := s.peel(hash)
				return target{commit, hash.String()}, err
			}
		}
	}
	return target{}, nil
}

// aliasOf returns the ref that keeps what was fetched by itself under a name. Its own name could clash
// with another's: by case on some file systems, or as a file and a folder once a branch is renamed.
func aliasOf(name string) string {
	return fmt.Sprintf("refs/depsolve/names/%.20x", sha256.Sum256([]byte(name)))
}

// usesSHA256 reports whether the repository in dir names its objects by SHA-256.
func usesSHA256(dir string) bool {
	config, _ := os.ReadFile(filepath.Join(dir, "config"))
	return bytes.Contains(bytes.ToLower(config), []byte("objectformat = sha256"))
}

// peel follows tag objects to a commit. It returns "" if they lead to something else.
func (s *store) peel(hash plumbing.Hash) (string, error) {
	for range maxTagNesting {
		encoded, err := s.objects.EncodedObject(plumbing.AnyObject, hash)
		if err != nil {
			return "", damaged(fmt.Errorf("%s: %w", hash, err))
		}
		if encoded.Type() == plumbing.CommitObject {
			return hash.String(), nil
		}
		if encoded.Type() != plumbing.TagObject {
			break
		}
		tag, err := object.DecodeTag(s.objects, encoded)
		if err != nil {
			return "", damaged(err)
		}
		hash = tag.Target
	}
	return "", nil
}

// expand returns the commits whose ids, or whose tag objects' ids, start with the hex digits of id.
func (s *store) expand(id string) ([]string, error) {
	if ok, err := s.open(); !ok {
		return nil, err
	}
	var hashes []plumbing.Hash
	var err error
	if IsCommitID(id) {
		if err = s.objects.HasEncodedObject(plumbing.NewHash(id)); errors.Is(err, plumbing.ErrObjectNotFound) {
			return nil, nil
		}
		hashes = []plumbing.Hash{plumbing.NewHash(id)}
	} else {
		prefix, _ := hex.DecodeString(id[:len(id)&^1])
		hashes, err = s.objects.HashesWithPrefix(prefix)
	}
	if err != nil {
		return nil, damaged(err)
	}
	var commits []string
	for _, hash := range hashes {
		if !strings.HasPrefix(hash.String(), id) {
			continue
		}
		commit, err := s.peel(hash)
		if err != nil {
			return nil, err
		}
		if commit != "" && (len(commits) == 0 || commits[0] != commit) {
			commits = append(commits, commit)
		}
	}
	return commits, nil
}

func isHex(id string) bool { return strings.Trim(id, "0123456789abcdef") == "" }

// IsCommitID reports whether id has the form of a full commit id.
func IsCommitID(id string) bool { return len(id) == 40 && isHex(id) }
