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
)

// A vendored release is NAME-PIN-COMMIT.tar.gz, where PIN is a digest of its source and version.
// The name thus answers all that a lock asks of a repository.
const vendorSuffix = ".tar.gz"

// VendorDir is the folder of the vendored releases.
func (s *Sources) VendorDir() string { return filepath.Join(s.opts.Dir, "vendor", "cache", "shards") }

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

// unpackVendored keys the tree by the file's digest: no project's copy may stand for a commit in the shared cache.
func (s *Sources) unpackVendored(ctx context.Context, file string) (*cache.Tree, error) {
	path, digest := filepath.Join(s.VendorDir(), file), sha256.New()
	err := copyFile(digest, path)
	var tree *cache.Tree
	if err == nil {
		key := cache.Key{Kind: "vendored-shards", Name: fmt.Sprintf("%x", digest.Sum(nil))}
		tree, err = s.opts.Cache.Tree(ctx, key, func(dir string) ([]byte, error) { return vcs.Unpack(ctx, path, dir) })
	}
	if err != nil {
		return nil, fault.Outside("cannot unpack it: %w", err).At(path, 0).WithHint("delete it and run `depsolve vendor`")
	}
	return tree, nil
}

// Vendor puts a locked package in VendorDir. It returns the file's name and whether it had to be written.
func (s *Sources) Vendor(ctx context.Context, pkg *model.Package) (file string, written bool, err error) {
	tree, commit, err := s.Files(ctx, pkg)
	if err != nil {
		return "", false, err
	}
	if file, _ = s.findVendored(pkg.Name, pkg.Version, pkg.Source, commit); file != "" {
		if _, err := s.unpackVendored(ctx, file); err == nil {
			return file, false, nil
		}
	}
	file = vendorPrefix(pkg.Name, pkg.Version, pkg.Source) + commit + vendorSuffix
	if err := writeArchive(filepath.Join(s.VendorDir(), file), pkg.Name, tree); err != nil {
		return "", false, fault.Outside("cannot vendor %s: %w", pkg.Name, err)
	}
	return file, true, nil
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
	if header.Size = entry.Size; entry.Mode&0o100 == 0 {
		header.Mode = 0o644
	}
	if err := w.WriteHeader(header); err != nil {
		return err
	}
	return copyFile(w, filepath.Join(dir, filepath.FromSlash(entry.Path)))
}

func copyFile(w io.Writer, path string) error {
	in, err := os.Open(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, in)
	return errors.Join(err, in.Close())
}
