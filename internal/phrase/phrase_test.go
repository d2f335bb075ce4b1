package phrase

import (
	"testing"
	"time"
)

func TestWording(t *testing.T) {
	letters := []string{"a", "b", "c", "d", "e"}
	for _, c := range []struct{ got, want string }{
		{Count(0, "day"), "0 days"},
		{Count(1, "day"), "1 day"},
		{List(nil, "or"), ""},
		{List(letters[:1], "or"), "a"},
		{List(letters[:3], "or"), "a, b or c"},
		{ShortList(letters[:4], "or"), "a, b, c or d"},
		{ShortList(letters, "or"), "a, b, c or 2 more"},
		{Abridge(letters[:3], 2, "; "), "a; b; c"},
		{Abridge(letters, 2, "; "), "a; b and 3 more"},
		{Cooldown(time.Hour), "is in its cooldown for 1 more day"},
		{Cooldown(25 * time.Hour), "is in its cooldown for 2 more days"},
		{Requirement("rack", ""), "rack"},
		{Requirement("rack", "~> 2"), "rack (~> 2)"},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
