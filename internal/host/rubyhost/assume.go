package rubyhost

import (
	"cmp"
	"path/filepath"
	"runtime"
	"strings"
)

// Assume returns what can be said of a release of MRI on this machine without having it. Its
// Executable and RubyGems are empty, and it has no gem home and no default gems.
func Assume(version string) *Ruby {
	numbers := append(strings.Split(version, "."), "0")
	cpus := map[string]string{"amd64": "x86_64", "386": "x86", "arm64": "aarch64"}
	cpu := cmp.Or(cpus[runtime.GOARCH], runtime.GOARCH)
	platform, system := cpu+"-"+runtime.GOOS, runtime.GOOS
	switch runtime.GOOS {
	case "darwin":
		platform = strings.Replace(platform, "aarch64", "arm64", 1)
	case "windows":
		platform, system = strings.Replace(cpu, "x86_64", "x64", 1)+"-mingw-ucrt", "mingw32"
	case "linux":
		if loaders, _ := filepath.Glob("/lib/ld-musl-*"); len(loaders) > 0 {
			platform += "-musl"
		}
	}
	abi := numbers[0] + "." + numbers[1] + ".0"
	return &Ruby{
		Version: version, GemVersion: version, Engine: "ruby", EngineVersion: version, RubyPlatform: platform,
		Platform: platform, ExtensionPlatform: platform, ABI: abi, ExtensionAPI: abi,
		Config: map[string]string{"host_os": system},
	}
}
