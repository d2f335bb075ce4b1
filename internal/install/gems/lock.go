package gems

import (
	"context"
	"errors"
	"os"
	"syscall"
	"time"

	"github.com/gofrs/flock"

	"depsolve/internal/fault"
)

// lockHome keeps other installers out of the gem home, Bundler among them.
func (in *installation) lockHome(ctx context.Context) (unlock func(), err error) {
	lock := flock.New(in.home.join("bundler.lock"), flock.SetPermissions(0o666))
	locked := false
	if err = os.MkdirAll(in.home.dir, 0o777); err == nil {
		locked, err = lock.TryLock()
	}
	if err == nil && !locked {
		in.Env.Report.Notef("Waiting for another install into %s", in.home.dir)
		_, err = lock.TryLockContext(ctx, 20*time.Millisecond)
	}
	switch {
	case ctx.Err() != nil:
		_ = lock.Close()
		return nil, ctx.Err()
	case errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK):
		// Some network file systems have no locks.
		return func() {}, nil
	case err != nil:
		return nil, fault.Outside("cannot install into %s: %w", in.home.dir, err).
			WithHint("choose a folder that you can write to, such as with `depsolve install --path vendor/bundle`")
	}
	return func() { _ = lock.Close() }, nil
}
