//go:build unix

package git

import (
	"testing"

	"github.com/go-git/go-git/v5/plumbing/transport"
)

// A folder named "C:" in the working folder stands for the drive.
func TestFileURLWithADrive(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := initBare("C:/my repos/a.git"); err != nil {
		t.Fatal(err)
	}
	for _, url := range []string{
		"file:///C:/my%20repos/a.git", "file://C:/my repos/a", "file://localhost/C:/my repos/a.git",
	} {
		endpoint, err := transport.NewEndpoint(url)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := (localLoader{"windows"}).Load(endpoint); err != nil {
			t.Errorf("%s: %v", url, err)
		}
		if _, err := (localLoader{"linux"}).Load(endpoint); err == nil {
			t.Errorf("%s named a drive on Linux", url)
		}
	}
}
