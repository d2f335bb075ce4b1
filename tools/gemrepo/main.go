// Command gemrepo builds a gem server in a folder from a description (see gemrepo.Parse), for `make demo`.
package main

import (
	"log"
	"os"
	"path/filepath"

	"depsolve/internal/testenv/gemrepo"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: gemrepo DESCRIPTION DIR")
	}
	text, err := os.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	gems, err := gemrepo.Parse(string(text), os.DirFS(filepath.Dir(os.Args[1])))
	if err != nil {
		log.Fatal(err)
	}
	if err := gemrepo.Write(os.Args[2], gems, gemrepo.Modern); err != nil {
		log.Fatal(err)
	}
}
