package install

import (
	"fmt"
	"testing"
)

func TestTwoRoundsMakeOnePlan(t *testing.T) {
	items := func(names string) (list []Item) {
		for _, name := range names {
			list = append(list, Item{Name: string(name), Version: "1"})
		}
		return list
	}
	first := &Plan{Present: items("a"), Missing: items("b"), Extraneous: items("cde")}
	second := &Plan{Present: items("abc"), Missing: items("d"), Extraneous: items("ef")}
	both := first.Then(second)
	if got := fmt.Sprint(both.Present, both.Missing, both.Extraneous); got != "[a 1 c 1] [d 1 b 1] [e 1 f 1]" {
		t.Errorf("kept, installed and removed %s", got)
	}
	if first.Then(nil) != first || (*Plan)(nil).Then(second) != second {
		t.Error("a round with no plan changed the other")
	}
}
