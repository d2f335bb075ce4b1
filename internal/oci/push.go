package oci

import (
	"bytes"
	"context"
	_ "crypto/sha256" // Package digest uses only the hashes that are linked in.
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/content"
	"oras.land/oras-go/v2/registry/remote/auth"
)

const (
	// maxLayers is how many files a tag holds. The oldest makes way for a new one.
	maxLayers = 16
	// uploadPatience is for a push of no size. Somebody has asked for that, and would rather wait than fail.
	uploadPatience = time.Minute
	maxTries       = 5
	// racePause is about how long another push takes from reading a manifest to replacing it.
	racePause = 200 * time.Millisecond
)

// Held returns the files under a tag that can be downloaded. Unlike List, it is for a caller that means to upload.
func (c *Client) Held(ctx context.Context, tag string) (held []Layer, err error) {
	if err := c.open(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, uploadPatience)
	defer cancel()
	layers, err := c.layers(ctx, tag)
	if err != nil && !errors.Is(err, ErrDamaged) {
		return nil, c.explain(err)
	}
	for _, layer := range layers {
		if exists, err := c.repo.Blobs().Exists(ctx, layer.descriptor); exists && err == nil {
			held = append(held, layer)
		}
	}
	return held, nil
}

// Upload puts a file under a tag, in place of any with the same note.
//
// A manifest only ever names blobs that are whole, so whatever order racing uploads end in, readers see a sound one.
// A registry cannot replace a manifest conditionally, so each upload looks again, and adds its file if that was lost.
func (c *Client) Upload(ctx context.Context, tag, note string, file *os.File) error {
	if err := c.open(); err != nil {
		return err
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	layer := ocispec.Descriptor{MediaType: layerType, Size: info.Size(), Annotations: map[string]string{noteKey: note}}
	if layer.Digest, err = digest.FromReader(io.NewSectionReader(file, 0, layer.Size)); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, uploadPatience+time.Duration(layer.Size/minRate)*time.Second)
	defer cancel()
	ctx = auth.AppendRepositoryScope(ctx, c.repo.Reference, auth.ActionPull, auth.ActionPush)
	for try := 1; ; try++ {
		err = c.tryUpload(ctx, tag, layer, io.NewSectionReader(file, 0, layer.Size))
		if err == nil {
			return nil
		}
		if try == maxTries || ctx.Err() != nil || isRefusal(err) {
			return c.explain(err)
		}
		pause(ctx)
	}
}

func (c *Client) tryUpload(ctx context.Context, tag string, layer ocispec.Descriptor, file io.Reader) error {
	emptyObject := []byte("{}")
	config := content.NewDescriptorFromBytes(configType, emptyObject)
	if err := c.uploadBlob(ctx, config, bytes.NewReader(emptyObject)); err != nil {
		return err
	}
	if err := c.uploadBlob(ctx, layer, file); err != nil {
		return err
	}
	note := Layer{layer}.Note()
	others, err := c.Held(ctx, tag)
	if err != nil {
		return err
	}
	manifest := ocispec.Manifest{
		Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: ocispec.MediaTypeImageManifest,
		Config: config, Layers: []ocispec.Descriptor{layer},
	}
	for _, other := range others {
		if other.Note() != note && len(manifest.Layers) < maxLayers {
			manifest.Layers = append(manifest.Layers, other.descriptor)
		}
	}
	data, err := json.Marshal(manifest)
	if err != nil {
		return err
	}
	descriptor := content.NewDescriptorFromBytes(manifest.MediaType, data)
	if err := c.repo.PushReference(ctx, descriptor, bytes.NewReader(data), tag); err != nil {
		return err
	}
	pause(ctx)
	now, err := c.layers(ctx, tag)
	if err == nil && !slices.ContainsFunc(now, func(l Layer) bool { return l.Note() == note }) {
		return errors.New("other pushes keep replacing the manifest")
	}
	return err
}

func (c *Client) uploadBlob(ctx context.Context, blob ocispec.Descriptor, data io.Reader) error {
	if exists, err := c.repo.Blobs().Exists(ctx, blob); exists && err == nil {
		return nil
	}
	return c.repo.Blobs().Push(ctx, blob, data)
}

// pause is of a random length, so that two pushes that have collided do not do so again.
func pause(ctx context.Context) {
	select {
	case <-time.After(racePause + rand.N(racePause)):
	case <-ctx.Done():
	}
}
