package ecosystem

import (
	"strconv"

	"github.com/spf13/pflag"
)

// AddChecksumsFlag makes --add-checksums set target, as well as those of other ecosystems that take it.
func AddChecksumsFlag(flags *pflag.FlagSet, target *bool) {
	const name = "add-checksums"
	flag := flags.Lookup(name)
	if flag == nil {
		flags.BoolVar(target, name, false, "give the locks a checksum for every gem and CPAN release")
		return
	}
	flag.Value = sharedBool{flag.Value, target}
}

type sharedBool struct {
	pflag.Value
	target *bool
}

func (s sharedBool) Set(text string) (err error) {
	if *s.target, err = strconv.ParseBool(text); err != nil {
		return err
	}
	return s.Value.Set(text)
}

// IsBoolFlag keeps pflag from showing a default.
func (sharedBool) IsBoolFlag() bool { return true }
