// Package phrase has the wording that the messages of several packages share, such as counts and lists.
package phrase

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// Count gives a number with its noun, whose plural must end in a plain "s": "1 day", "2 days".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// List joins items as a sentence does: "a, b and c".
func List(items []string, conjunction string) string {
	last := len(items) - 1
	if last < 1 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:last], ", ") + " " + conjunction + " " + items[last]
}

// ShortList is List for up to four items. Of a longer list it names three, and counts the rest.
func ShortList(items []string, conjunction string) string {
	const named = 3
	if len(items) <= named+1 {
		return List(items, conjunction)
	}
	return fmt.Sprintf("%s %s %d more", strings.Join(items[:named], ", "), conjunction, len(items)-named)
}

// Abridge joins the first most items, and counts the rest. If only one is left, it is shown rather than counted.
func Abridge(items []string, most int, separator string) string {
	if len(items) <= most+1 {
		return strings.Join(items, separator)
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:most], separator), len(items)-most)
}

// Requirement names a package with its constraint, if it has one: "rack (~> 2.2)".
func Requirement(name, constraint string) string {
	if constraint == "" {
		return name
	}
	return name + " (" + constraint + ")"
}

// Cooldown says, in words that follow a release's version, that it has some time left to wait.
func Cooldown(left time.Duration) string {
	return "is in its cooldown for " + Count(int(math.Ceil(left.Hours()/24)), "more day")
}
