package ruby

import (
	"testing"

	"depsolve/internal/model"
)

func TestAddRecommendsWhatBundlerDoes(t *testing.T) {
	for version, want := range map[string]string{
		"7.1.3": "~> 7.1", "0.4.2": "~> 0.4.2", "0.4": "~> 0.4", "8": "~> 8.0",
		"1.1.3.pre": "~> 1.1.pre", "0.2.1.rc.2": "~> 0.2.1.rc.2", "1.0.0.beta1": "~> 1.0.0.beta1",
	} {
		if got := recommend(&model.Package{Version: version}, ""); got != want {
			t.Errorf("for %s got %q, want %q", version, got, want)
		}
	}
}
