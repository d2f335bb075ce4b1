package resolve

import (
	"fmt"
	"strings"
)

// maxListed is the number of items that a sentence lists in full.
const maxListed = 4

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// join lists items as a sentence does: "a, b and c".
func join(items []string, conjunction string) string {
	last := len(items) - 1
	if last < 1 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:last], ", ") + " " + conjunction + " " + items[last]
}

// abridge is join, with the end of a long list counted.
func abridge(items []string, conjunction string) string {
	if len(items) <= maxListed {
		return join(items, conjunction)
	}
	shown := maxListed - 1
	return fmt.Sprintf("%s %s %d more", strings.Join(items[:shown], ", "), conjunction, len(items)-shown)
}
