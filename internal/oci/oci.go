// Package oci keeps files in one repository of an OCI registry, such as the one that holds a team's Docker images.
//
// A tag names a manifest, whose layers are the files. Each has a note, by which a reader chooses among them before it
// downloads any. Reading is never worth a wait: a request is made once, under a short limit, and after the first that
// fails no more are made.
package oci

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/content"
	"oras.land/oras-go/v2/errdef"
	"oras.land/oras-go/v2/registry/remote"
	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/errcode"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

// Variable names the repository. It is a machine's setting, so no file of a project may stand in for it.
const Variable = "DEPSOLVE_BUILD_CACHE"

const (
	configType = "application/vnd.depsolve.builds.config.v1+json"
	layerType  = "application/vnd.depsolve.build.v1.tar+gzip"
	noteKey    = "depsolve.build.inputs"

	// defaultPatience is how long a reader waits for an answer, or for the next bytes of one.
	defaultPatience = 5 * time.Second
	// minRate, in bytes a second, is the slowest download that is likely to beat a compiler.
	minRate      = 128 << 10
	maxManifest  = 1 << 20
	maxLayer     = 2 << 30
	maxDownloads = 16
)

// ErrDamaged is in the chain of an error about one tag or layer, which says nothing of the registry's health.
var ErrDamaged = errors.New("it is damaged")

// Client is safe for concurrent use.
type Client struct {
	scope  proc.Scope
	report progress.Reporter

	open      func() error
	repo      *remote.Repository
	patience  time.Duration
	downloads chan struct{}
	// usable ends, with the reason, once a read has failed.
	usable context.Context
	giveUp context.CancelCauseFunc
	warned sync.Once
}

// New returns the client for the repository that the scope's Variable names, or nil if that is not set. It does no I/O.
func New(scope proc.Scope, report progress.Reporter) *Client {
	if scope.Vars.Get(Variable) == "" {
		return nil
	}
	c := &Client{scope: scope, report: report, downloads: make(chan struct{}, maxDownloads)}
	c.usable, c.giveUp = context.WithCancelCause(context.Background())
	c.open = sync.OnceValue(c.configure)
	return c
}

// String returns the repository's URL.
func (c *Client) String() string { return redact.URL(c.scope.Vars.Get(Variable)) }

// Validate reports a setting that cannot be used. It makes no request.
func (c *Client) Validate() error { return c.open() }

func (c *Client) configure() error {
	scheme, name, _ := strings.Cut(c.scope.Vars.Get(Variable), "://")
	repo, err := remote.NewRepository(strings.TrimRight(name, "/"))
	if err != nil || repo.Reference.Reference != "" || scheme != "oci" && scheme != "oci+http" {
		return fault.Input("%s does not have the form oci://HOST/REPOSITORY or oci+http://HOST/REPOSITORY", Variable).
			WithHint("write the repository in lower case and with no tag; credentials come from `docker login`")
	}
	limits, err := web.ReadLimits(c.scope.Vars, web.Settings{Timeout: defaultPatience})
	if err != nil {
		return err
	}
	transport, err := web.NewTransport(c.scope, web.Settings{})
	if err != nil {
		return err
	}
	transport.ForceAttemptHTTP2, transport.MaxIdleConnsPerHost = true, limits.Connections
	client := &auth.Client{
		Client: &http.Client{Transport: transport}, Cache: auth.NewCache(), Credential: dockerCredentials(c.scope),
	}
	client.SetUserAgent("depsolve")
	repo.Client, repo.PlainHTTP, repo.MaxMetadataBytes = client, scheme == "oci+http", maxManifest
	c.repo, c.patience = repo, limits.Timeout
	return nil
}

// Layer is one file under a tag.
type Layer struct{ descriptor ocispec.Descriptor }

// Note returns what was said of the file when it was uploaded.
func (l Layer) Note() string { return l.descriptor.Annotations[noteKey] }

// Digest identifies the file's content.
func (l Layer) Digest() string { return l.descriptor.Digest.String() }

// List returns the files under a tag, the newest first. There are none under a tag that is not there.
func (c *Client) List(ctx context.Context, tag string) (layers []Layer, err error) {
	err = c.read(ctx, func(ctx context.Context, _ func()) (err error) {
		layers, err = c.layers(ctx, tag)
		return err
	})
	return layers, err
}

func (c *Client) layers(ctx context.Context, tag string) (layers []Layer, err error) {
	descriptor, body, err := c.repo.FetchReference(ctx, tag)
	if errors.Is(err, errdef.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer body.Close()
	if descriptor.Size > maxManifest {
		return nil, fmt.Errorf("%w: its manifest is larger than %d bytes", ErrDamaged, maxManifest)
	}
	data, err := content.ReadAll(body, descriptor)
	if err != nil {
		return nil, asDamage(err)
	}
	var manifest ocispec.Manifest
	if json.Unmarshal(data, &manifest) != nil || manifest.Config.MediaType != configType {
		return nil, fmt.Errorf("%w: its manifest is not one of depsolve's", ErrDamaged)
	}
	for _, layer := range manifest.Layers {
		if layer.MediaType == layerType && layer.Digest.Validate() == nil && layer.Size <= maxLayer {
			layers = append(layers, Layer{layer})
		}
	}
	return layers, nil
}

// Download writes a file to w. What it wrote has the layer's digest unless there is an error.
func (c *Client) Download(ctx context.Context, layer Layer, w io.Writer) error {
	select {
	case c.downloads <- struct{}{}:
		defer func() { <-c.downloads }()
	case <-ctx.Done():
		return ctx.Err()
	}
	return c.read(ctx, func(ctx context.Context, progressed func()) error {
		body, err := c.repo.Blobs().Fetch(ctx, layer.descriptor)
		if err != nil {
			return asDamage(err)
		}
		defer body.Close()
		verified := content.NewVerifyReader(body, layer.descriptor)
		for step := int64(c.patience.Seconds()*minRate) + 1; err == nil; progressed() {
			_, err = io.CopyN(w, verified, step)
		}
		if errors.Is(err, io.EOF) {
			err = verified.Verify()
		}
		return asDamage(err)
	})
}

func asDamage(err error) error {
	for _, sign := range []error{errdef.ErrNotFound, content.ErrMismatchedDigest, content.ErrTrailingData} {
		if errors.Is(err, sign) {
			return fmt.Errorf("%w: %w", ErrDamaged, err)
		}
	}
	// The library has no error value for a length or digest header that is not the expected one.
	if err != nil && strings.Contains(err.Error(), "mismatch") {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return err
}

// read calls request, and stops it unless it ends or calls progressed within the client's patience.
// If the registry is at fault, it warns of that, once, and calls off all other reading.
func (c *Client) read(ctx context.Context, request func(ctx context.Context, progressed func()) error) error {
	err := errors.Join(c.open(), context.Cause(c.usable))
	if err == nil {
		limited, cancel := context.WithCancelCause(ctx)
		defer cancel(nil)
		defer context.AfterFunc(c.usable, func() { cancel(context.Cause(c.usable)) })()
		timer := time.AfterFunc(c.patience, func() { cancel(fmt.Errorf("it did not answer within %v", c.patience)) })
		defer timer.Stop()
		if err = request(limited, func() { timer.Reset(c.patience) }); err != nil && limited.Err() != nil {
			err = context.Cause(limited)
		}
	}
	if err != nil && ctx.Err() == nil && !errors.Is(err, ErrDamaged) {
		c.warned.Do(func() {
			failure := c.explain(err)
			if _, _, hint := fault.Details(failure); hint != "" {
				failure = fmt.Errorf("%w; %s", failure, hint)
			}
			c.report.Warnf("compiling without the team's builds: %s", redact.Line(failure.Error()))
			c.giveUp(err)
		})
	}
	return err
}

// explain words a failure of the registry as a whole.
func (c *Client) explain(err error) error {
	if settingErr := c.open(); settingErr != nil {
		return settingErr
	}
	failure := fault.Outside("cannot use %s: %w", c, err)
	if isRefusal(err) {
		return failure.WithHint("run `docker login %s`", c.repo.Reference.Registry)
	}
	if certificate, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return failure.WithHint("%s", web.CertificateRemedy(certificate))
	}
	return failure
}

func isRefusal(err error) bool {
	if answer, ok := errors.AsType[*errcode.ErrorResponse](err); ok {
		return answer.StatusCode == http.StatusUnauthorized || answer.StatusCode == http.StatusForbidden
	}
	return errors.Is(err, auth.ErrBasicCredentialNotFound)
}
