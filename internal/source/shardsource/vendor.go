package shardsource

import (
	"archive/tar"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/source/vcs"
	"depsolve/internal/textfile"
	"depsolve/internal/web"
)

// A vendored release is NAME-PIN-COMMIT.tar.gz, where PIN is a digest of its source and version.
// The file's name alone thus gives the commit of a locked version, and no repository need be asked.
const vendorSuffix = ".tar.gz"

// VendorDir is the folder of the vendored releases.
func (s *Sources) VendorDir() string { return filepath.Join(s.dir, "vendor", "cache", "shards") }

func vendorPrefix(name, version string, source model.Source) string {
	pin := sha256.Sum256([]byte(string(source.Kind) + " " + source.Location + " " + version))
	return fmt.Sprintf("%s-%x-", name, pin[:4])
}

func (s *Sources) listVendored() []string {
	entries, _ := os.ReadDir(s.VendorDir())
	var files []string
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), vendorSuffix) {
			files = append(files, entry.Name())
		}
	}
	return files
}

// findVendored returns the file and commit of a vendored release. An empty want takes any commit.
func (s *Sources) findVendored(name, version string, source model.Source, want string) (file, commit string) {
	files := s.vendored()
	if len(files) == 0 {
		return "", ""
	}
	prefix := vendorPrefix(name, version, source)
	i, _ := slices.BinarySearch(files, prefix+want)
	if i == len(files) || !strings.HasPrefix(files[i], prefix+want) {
		return "", ""
	}
	return files[i], strings.TrimSuffix(files[i][len(prefix):], vendorSuffix)
}

func (s *Sources) vendoredDigest(file string) (string, error) {
	sum, err := web.HashFile(filepath.Join(s.VendorDir(), file))
	return "sha256:" + sum, err
}

// unpackVendored holds the file to its locked checksum, if there is one. It keys the tree by the
// file's digest: no project's copy may stand for a commit in the shared cache.
func (s *Sources) unpackVendored(ctx context.Context, file, checksum string) (*cache.Tree, error) {
	const hint = "restore it from version control, or run `depsolve vendor` to write it again"
	path := filepath.Join(s.VendorDir(), file)
	digest, err := s.vendoredDigest(file)
	if err == nil && checksum != "" && digest != checksum {
		return nil, fault.Outside("checksum mismatch\n  depsolve.lock has %s\n  the file has %s", checksum, digest).
			At(path, 0).WithHint(hint)
	}
	var tree *cache.Tree
	if err == nil {
		key := cache.Key{Kind: "vendored-shards", Name: digest}
		tree, err = s.env.Cache.Tree(ctx, key, func(dir string) ([]byte, error) {
			return vcs.Unpack(ctx, path, dir)
		})
	}
	if err != nil {
		return nil, fault.Outside("cannot unpack it: %w", err).At(path, 0).WithHint(hint)
	}
	return tree, nil
}

// Vendored is a release's archive in VendorDir.
type Vendored struct {
	File     string
	Checksum string
	// Written says that the file was missing or had other contents.
	Written bool
}

// Vendor puts a locked package in VendorDir. A file that the lock does not vouch for is made anew from the repository.
func (s *Sources) Vendor(ctx context.Context, pkg *model.Package) (Vendored, error) {
	commit, err := s.lockedCommit(ctx, pkg)
	if err != nil {
		return Vendored{}, withdrawn(pkg, err)
	}
	file := vendorPrefix(pkg.Name, pkg.Version, pkg.Source) + commit + vendorSuffix
	before, err := s.vendoredDigest(file)
	if err == nil && before == pkg.Checksum {
		return Vendored{File: file, Checksum: before}, nil
	}
	tree, err := s.repository(pkg.Name, pkg.Source).Checkout(ctx, commit)
	if err != nil {
		return Vendored{}, withdrawn(pkg, err)
	}
	if err := writeArchive(filepath.Join(s.VendorDir(), file), pkg.Name, tree); err != nil {
		return Vendored{}, fault.Outside("cannot vendor %s: %w", pkg.Name, err)
	}
	after, err := s.vendoredDigest(file)
	return Vendored{File: file, Checksum: after, Written: after != before}, err
}

// PruneVendored removes the vendored releases that are not among the files to keep.
func (s *Sources) PruneVendored(keep []string) error {
	textfile.SweepTemps(s.VendorDir())
	var errs []error
	for _, file := range s.listVendored() {
		if !slices.Contains(keep, file) {
			errs = append(errs, os.Remove(filepath.Join(s.VendorDir(), file)))
		}
	}
	return errors.Join(errs...)
}

// writeArchive packs a tree with no times or owners, so that every machine writes the same bytes.
func writeArchive(path, top string, tree *cache.Tree) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	temp := textfile.TempName(filepath.Dir(path))
	out, err := os.Create(temp)
	if err != nil {
		return err
	}
	defer os.Remove(temp) //nolint:errcheck // it is gone once renamed
	zipped := gzip.NewWriter(out)
	packed := tar.NewWriter(zipped)
	err = packed.WriteHeader(&tar.Header{Name: top + "/", Typeflag: tar.TypeDir, Mode: 0o755})
	for _, entry := range tree.Entries {
		if err == nil {
			err = pack(packed, top, tree.Dir, entry)
		}
	}
	if err = errors.Join(err, packed.Close(), zipped.Close(), out.Close()); err != nil {
		return err
	}
	return os.Rename(temp, path)
}

func pack(w *tar.Writer, top, dir string, entry cache.Entry) error {
	header := &tar.Header{Name: top + "/" + entry.Path, Typeflag: tar.TypeReg, Mode: 0o755}
	switch entry.Mode.Type() {
	case fs.ModeDir:
		header.Typeflag = tar.TypeDir
		return w.WriteHeader(header)
	case fs.ModeSymlink:
		header.Typeflag, header.Linkname = tar.TypeSymlink, filepath.ToSlash(entry.Target)
		return w.WriteHeader(header)
	}
	header.Size = entry.Size
	if entry.Mode&0o100 == 0 {
		header.Mode = 0o644
	}
	if err := w.WriteHeader(header); err != nil {
		return err
	}
	in, err := os.Open(filepath.Join(dir, filepath.FromSlash(entry.Path)))
	if err != nil {
		return err
	}
	_, err = io.Copy(w, in)
	return errors.Join(err, in.Close())
}
