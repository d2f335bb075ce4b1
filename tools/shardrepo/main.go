// Command shardrepo builds git repositories of shards in a folder, for `make demo`. It needs no git.
//
// The description is a series of shard.yml documents. Each becomes a tagged commit in the repository of its name.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/go-git/go-git/v5"
	"github.com/go-git/go-git/v5/plumbing/object"
	"gopkg.in/yaml.v3"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: shardrepo DESCRIPTION DIR")
	}
	text, err := os.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	for i, manifest := range strings.Split(string(text), "---\n") {
		if err := release(os.Args[2], []byte(manifest)); err != nil {
			log.Fatalf("%s, document %d: %v", os.Args[1], i+1, err)
		}
	}
}

func release(root string, manifest []byte) error {
	var shard struct{ Name, Version string }
	if err := yaml.Unmarshal(manifest, &shard); err != nil {
		return err
	}
	if shard.Name == "" || shard.Version == "" {
		return errors.New("a shard needs a name and a version")
	}
	dir := filepath.Join(root, shard.Name)
	repo, err := git.PlainInit(dir, false)
	if errors.Is(err, git.ErrRepositoryAlreadyExists) {
		repo, err = git.PlainOpen(dir)
	}
	if err != nil {
		return err
	}
	tree, err := repo.Worktree()
	if err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, "shard.yml"), manifest, 0o644); err != nil {
		return err
	}
	if _, err := tree.Add("shard.yml"); err != nil {
		return err
	}
	author := &object.Signature{Name: "Example", Email: "shards@example.org", When: time.Unix(1_700_000_000, 0).UTC()}
	commit, err := tree.Commit(fmt.Sprint("Release ", shard.Version), &git.CommitOptions{Author: author})
	if err != nil {
		return err
	}
	_, err = repo.CreateTag("v"+shard.Version, commit, nil)
	return err
}
