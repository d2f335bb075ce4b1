// Command cpanrepo builds a CPAN mirror in a folder from a description (see cpanrepo.Parse), for `make demo`.
package main

import (
	"log"
	"os"

	"depsolve/internal/testenv/cpanrepo"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: cpanrepo DESCRIPTION DIR")
	}
	text, err := os.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	releases, err := cpanrepo.Parse(string(text))
	if err != nil {
		log.Fatal(err)
	}
	if err := cpanrepo.Build(os.Args[2], releases); err != nil {
		log.Fatal(err)
	}
}
