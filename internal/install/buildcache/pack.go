package buildcache

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"depsolve/internal/archive"
	"depsolve/internal/cache"
	"depsolve/internal/proc"
)

// A packed build is a tar.gz with the tree's Meta in one file, and its entries in a folder.
const (
	metaName    = "meta"
	filesPrefix = "files/"
)

// unfit says why a build may not leave this machine.
type unfit string

func (u unfit) Error() string { return string(u) }

// minSecret is the length below which a value would be found in any binary by chance.
const minSecret = 6

// secrets maps the values that look like credentials to where each comes from.
func (s *Store) secrets(b Build) map[string]string {
	secretName := regexp.MustCompile(`(?i)token|secret|passw|credential|licen[sc]e|(^|[_-])(auth|key|pass)($|[_-])`)
	password := regexp.MustCompile(`://[^/\s:@]*:([^/\s@]+)@`)
	found := map[string]string{}
	add := func(setting, origin string) {
		name, value, _ := strings.Cut(setting, "=")
		// Bundler's settings for a host hold USER:PASSWORD.
		forHost := strings.HasPrefix(name, "BUNDLE_") && strings.Contains(name, "__")
		isLogin := forHost && strings.Contains(value, ":") && !strings.ContainsAny(value, "/ ")
		if isLogin || secretName.MatchString(name) && !filepath.IsAbs(value) {
			found[value] = origin
		}
		for _, match := range password.FindAllStringSubmatch(setting, -1) {
			found[match[1]] = origin
		}
	}
	for _, entry := range s.Vars {
		name, _, _ := strings.Cut(entry, "=")
		add(entry, name)
	}
	for _, argument := range b.Arguments {
		add(argument, "one of its build options")
	}
	return found
}

// pack writes a build, without its byproducts. It gives an unfit error if the rest holds one of the secrets.
func (s *Store) pack(w io.Writer, tree *cache.Tree, secrets map[string]string) error {
	zipped := gzip.NewWriter(w)
	// A registry keeps the blob that it has, even a damaged one, when it is sent another with the same digest.
	zipped.Comment = rand.Text()
	out := tar.NewWriter(zipped)
	write := func(header *tar.Header, data []byte) error {
		for secret, origin := range secrets {
			isNamed := strings.Contains(header.Name+" "+header.Linkname, secret)
			if len(secret) >= minSecret && (isNamed || bytes.Contains(data, []byte(secret))) {
				return unfit(fmt.Sprintf("its build output contains a credential from %s", origin))
			}
		}
		header.Size = int64(len(data))
		if err := out.WriteHeader(header); err != nil {
			return err
		}
		_, err := out.Write(data)
		return err
	}
	if err := write(&tar.Header{Name: metaName, Mode: 0o644}, tree.Meta); err != nil {
		return err
	}
	for _, entry := range tree.Entries {
		header := &tar.Header{Name: filesPrefix + entry.Path, Mode: int64(entry.Mode.Perm()), Typeflag: tar.TypeReg}
		var data []byte
		var err error
		switch {
		case entry.Mode.IsDir():
			header.Typeflag = tar.TypeDir
		case s.Byproduct != nil && s.Byproduct(entry.Path):
			continue
		case entry.Mode&fs.ModeSymlink == 0:
			data, err = os.ReadFile(filepath.Join(tree.Dir, entry.Path))
		case path.IsAbs(entry.Target) || !filepath.IsLocal(path.Join(path.Dir(entry.Path), entry.Target)):
			err = unfit(fmt.Sprintf("its build made a symlink, %s, that leads outside", path.Base(entry.Path)))
		default:
			header.Typeflag, header.Linkname = tar.TypeSymlink, entry.Target
		}
		if err == nil {
			err = write(header, data)
		}
		if err != nil {
			return err
		}
	}
	return errors.Join(out.Close(), zipped.Close())
}

// unpack reverses pack, under the rules for any archive.
func unpack(ctx context.Context, file, dir string) (meta []byte, err error) {
	writer, hasMeta := archive.NewWriter(dir, archive.Options{}), false
	err = archive.WalkFile(ctx, file, func(entry archive.Entry, content io.Reader) (err error) {
		if entry.Name == metaName {
			hasMeta = true
			meta, err = archive.ReadAll(content, archive.MaxMember)
			return err
		}
		name, inside := strings.CutPrefix(entry.Name, filesPrefix)
		if !inside || entry.Type == archive.TypeHardLink {
			return fmt.Errorf("it has the unexpected entry %.200q", entry.Name)
		}
		entry.Name = name
		if err := writer.Add(entry, content); err != nil || entry.Type != archive.TypeFile {
			return err
		}
		// The build chose the mode, but gets no say in whether others may write to this user's files.
		return os.Chmod(filepath.Join(dir, name), entry.Mode.Perm()&^(proc.Umask()&0o022)|0o400)
	})
	if err == nil && !hasMeta {
		err = errors.New("it is not a build")
	}
	if err != nil {
		return nil, err
	}
	return meta, writer.Close()
}
