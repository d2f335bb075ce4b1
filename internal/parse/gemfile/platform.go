package gemfile

import (
	"slices"
	"strings"

	"depsolve/internal/version/gemver"
)

// PlatformName is a name that `platforms` accepts, taken apart.
type PlatformName struct {
	// Family is the name without its version: "mri" for mri_31.
	Family string
	// Ruby is the version that the name is limited to ("3.1"), if any.
	Ruby string
	// Generic says where the gem is locked: on each platform whose Generic() is listed here.
	Generic []gemver.Platform
}

// LookupPlatform returns the meaning of a platform name, and whether Bundler knows it.
func LookupPlatform(name string) (PlatformName, bool) {
	p := PlatformName{Family: name}
	if n := len(name) - 3; n > 0 && name[n] == '_' && isDigit(name[n+1]) && isDigit(name[n+2]) {
		p.Family, p.Ruby = name[:n], name[n+1:n+2]+"."+name[n+2:]
	}
	oldest, newest := "1.8", "4.1"
	switch p.Family {
	case "ruby", "mri":
		p.Generic = []gemver.Platform{gemver.Ruby}
	case "rbx", "truffleruby":
		p.Generic, newest = []gemver.Platform{gemver.Ruby}, ""
	case "jruby":
		p.Generic, newest = []gemver.Platform{gemver.Java}, "1.9"
	case "windows":
		p.Generic = []gemver.Platform{gemver.MSWin, gemver.MSWin64, gemver.MinGW}
	case "mswin":
		p.Generic = []gemver.Platform{gemver.MSWin}
	case "mswin64":
		p.Generic, oldest = []gemver.Platform{gemver.MSWin64}, "1.9"
	case "mingw":
		p.Generic = []gemver.Platform{gemver.MinGW}
	case "x64_mingw":
		p.Generic, oldest = []gemver.Platform{gemver.MinGW}, "2.0"
	default:
		return PlatformName{}, false
	}
	neverReleased := []string{"2.8", "2.9", "3.6", "3.7", "3.8", "3.9"}
	if p.Ruby != "" && (p.Ruby < oldest || p.Ruby > newest || slices.Contains(neverReleased, p.Ruby)) {
		return PlatformName{}, false
	}
	return p, true
}

// Runs reports whether a gem limited to this name is installed for the given interpreter.
func (p PlatformName) Runs(engine, version string, windows bool) bool {
	if p.Ruby != "" && !strings.HasPrefix(version, p.Ruby+".") {
		return false
	}
	switch p.Family {
	case "ruby":
		return !windows && engine != "jruby"
	case "mri":
		return !windows && engine == "ruby"
	case "rbx", "jruby", "truffleruby":
		return engine == p.Family
	}
	return windows
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
