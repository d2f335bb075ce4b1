// Command libraries does nothing but initialise the large libraries that depsolve links.
// Go does that before main, whether or not a run needs them, so its time is the floor under depsolve's start.
package main

import (
	_ "github.com/go-git/go-git/v5"
	_ "github.com/spf13/cobra"
	_ "gopkg.in/yaml.v3"
	_ "oras.land/oras-go/v2/registry/remote"
)

func main() {}
