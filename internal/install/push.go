package install

import (
	"context"

	"depsolve/internal/model"
)

// Pusher is an Installer whose builds a team can share.
type Pusher interface {
	// Push uploads the builds of those of g's packages that are installed and need one. The Env must have a Registry.
	Push(ctx context.Context, g *model.Graph) ([]Upload, error)
}

// Upload is what became of one package's build.
type Upload struct {
	Item
	Outcome UploadOutcome `json:"outcome"`
	Reason  string        `json:"reason,omitempty"` // why it was withheld
}

// UploadOutcome says whether the registry now has a build.
type UploadOutcome string

// The outcomes.
const (
	Uploaded     UploadOutcome = "uploaded"
	AlreadyThere UploadOutcome = "present"
	Withheld     UploadOutcome = "withheld"   // it must not or cannot be shared
	NotCached    UploadOutcome = "not-cached" // the cache has no build that fits this machine now
)

// MaxUploads is how many builds are pushed at a time.
const MaxUploads = 8
