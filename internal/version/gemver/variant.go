package gemver

import (
	"cmp"
	"slices"
)

// Ranked returns the variants of one release that run on host, the best fit first. Equal fits keep their order.
func Ranked[T any](variants []T, platform func(T) Platform, host Platform) []T {
	var usable []T
	for _, v := range variants {
		if platform(v).RunsOn(host) {
			usable = append(usable, v)
		}
	}
	slices.SortStableFunc(usable, func(a, b T) int {
		return cmp.Compare(platform(a).Distance(host), platform(b).Distance(host))
	})
	return usable
}

// Best returns the variant of one release that Bundler would install on host, if any runs there.
// For force_ruby_platform, pass Ruby as the host.
func Best[T any](variants []T, platform func(T) Platform, host Platform) (best T, ok bool) {
	least := 0
	for _, v := range variants {
		p := platform(v)
		if distance := p.Distance(host); p.RunsOn(host) && (!ok || distance < least) {
			best, least, ok = v, distance, true
		}
	}
	return best, ok
}

// FullName is the name of a gem's archive and folder: "nokogiri-1.16.0-x86_64-linux".
// The platform may be empty or "ruby".
func FullName(name, version, platform string) string {
	if platform == "" || platform == "ruby" {
		return name + "-" + version
	}
	return name + "-" + version + "-" + platform
}
