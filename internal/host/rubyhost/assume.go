package rubyhost

import (
	"cmp"
	"os"
	"runtime"
	"strings"
)

// Assume returns what can be said of a release of MRI on this machine without having it. Its
// Executable and RubyGems are empty, and it has no gem home and no default gems.
func Assume(version string) *Ruby {
	numbers := append(strings.Split(version, "."), "0")
	platform, system := MachinePlatform(), runtime.GOOS
	if system == "windows" {
		system = "mingw32"
	}
	abi := numbers[0] + "." + numbers[1] + ".0"
	return &Ruby{
		Version: version, GemVersion: version, Engine: "ruby", EngineVersion: version, RubyPlatform: platform,
		Platform: platform, ExtensionPlatform: platform, ABI: abi, ExtensionAPI: abi,
		Config: map[string]string{"host_os": system},
	}
}

// MachinePlatform returns the gem platform that MRI would have on this machine.
func MachinePlatform() string {
	cpus := map[string]string{"amd64": "x86_64", "arm64": "aarch64", "386": "x86", "ppc64le": "powerpc64le"}
	cpu := cmp.Or(cpus[runtime.GOARCH], runtime.GOARCH)
	switch runtime.GOOS {
	case "darwin":
		return strings.Replace(cpu, "aarch64", "arm64", 1) + "-darwin"
	case "windows":
		return strings.Replace(cpu, "x86_64", "x64", 1) + "-mingw-ucrt"
	}
	if _, err := os.Stat("/etc/alpine-release"); err == nil {
		return cpu + "-linux-musl"
	}
	return cpu + "-" + runtime.GOOS
}
