package link

import (
	"encoding/hex"
	"testing"

	"golang.org/x/sys/unix"
)

func TestFolderWithADefaultACLGetsCopies(t *testing.T) {
	tree, dest := sampleTree(t), t.TempDir()
	// This is the kernel's form of u::rwx,g::rwx,o::---.
	acl, err := hex.DecodeString("02000000" + "01000700ffffffff" + "04000700ffffffff" + "20000000ffffffff")
	must(t, err)
	if unix.Setxattr(dest, "system.posix_acl_default", acl, 0) != nil {
		t.Skip("needs a file system with access control lists")
	}
	if must(t, linker().Merge(tree, dest)); check(t, tree, dest) {
		t.Error("the file was linked, and so did not inherit the list")
	}
}
