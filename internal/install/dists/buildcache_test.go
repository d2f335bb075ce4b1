package dists

import "testing"

func TestImageFromElsewhereMayNotPlaceItsPacklistOutside(t *testing.T) {
	for meta, sound := range map[string]bool{
		`{}`: true, `{"Packlist": "lib/perl5/auto/A/.packlist"}`: true,
		`{"Packlist": "../.packlist"}`: false, `{"Packlist": "bin/tool"}`: false, `[`: false,
	} {
		if err := checkImage([]byte(meta)); (err == nil) != sound {
			t.Errorf("%s: got %v", meta, err)
		}
	}
}
