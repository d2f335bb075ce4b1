package crystal

import (
	"fmt"
	"strings"

	"github.com/spf13/pflag"
)

// TakeFlags sets the flags that args name and returns all other words in order. This is how Shards
// reads its arguments, since what it does not know is the compiler's. pflag would drop those
// words, and take -Dv for two flags.
func TakeFlags(flags *pflag.FlagSet, args []string) (rest []string, err error) {
	for i := 0; i < len(args); i++ {
		name, value, hasValue := strings.Cut(args[i], "=")
		var flag *pflag.Flag
		if long, ok := strings.CutPrefix(name, "--"); ok {
			flag = flags.Lookup(long)
		} else if len(name) == 2 && name[0] == '-' {
			flag = flags.ShorthandLookup(name[1:])
		}
		switch {
		case flag == nil:
			rest = append(rest, args[i])
			continue
		case hasValue:
		case flag.NoOptDefVal != "":
			value = flag.NoOptDefVal
		case i+1 < len(args):
			i++
			value = args[i]
		default:
			return nil, fmt.Errorf("%s needs a value", name)
		}
		if err := flags.Set(flag.Name, value); err != nil {
			return nil, err
		}
	}
	return rest, nil
}
