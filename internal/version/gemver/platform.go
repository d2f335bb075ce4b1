package gemver

import "strings"

// Platform is a Gem::Platform. The zero value is "ruby", the platform of a gem that runs anywhere.
// Platforms can be compared with == and used as map keys.
type Platform struct {
	CPU     string
	OS      string
	Version string // of the system; for Linux, the C library
}

// The generic platforms, which the names in a Gemfile's `platforms` stand for.
var (
	Ruby    = Platform{}
	Java    = Platform{OS: "java"}
	MSWin   = Platform{CPU: "x86", OS: "mswin32"}
	MSWin64 = Platform{OS: "mswin64"}
	MinGW   = Platform{CPU: "universal", OS: "mingw"}
)

// ParsePlatform reads a platform or an architecture such as "x86_64-pc-linux-gnu".
// Empty text is Ruby, and a system that RubyGems does not know has the OS "unknown".
func ParsePlatform(text string) Platform {
	if text == "" || text == "ruby" {
		return Ruby
	}
	text = strings.TrimRight(text, "-")
	cpu, rest, hasCPU := strings.Cut(text, "-")
	if !hasCPU {
		return withSystem("", text)
	}
	if isX86(cpu) {
		cpu = "x86"
	}
	os, tail, _ := strings.Cut(rest, "-")
	tailIsLibrary := tail != "" && !strings.Contains(tail, "-") && !isDigit(tail[len(tail)-1]) // as in linux-musl
	if tailIsLibrary {
		return withSystem(cpu, rest)
	}
	if n := decimal(tail); n > 0 && n == len(tail) {
		return Platform{CPU: cpu, OS: os, Version: tail}
	}
	return withSystem(cpu, os)
}

func isX86(cpu string) bool {
	for i := 0; i+4 <= len(cpu); i++ {
		if cpu[i] == 'i' && isDigit(cpu[i+1]) && cpu[i+2:i+4] == "86" {
			return true
		}
	}
	return false
}

// decimal returns the length of a leading "12" or "12.3".
func decimal(text string) int {
	n := span(text, isDigit)
	if n > 0 && n < len(text) && text[n] == '.' {
		if fraction := span(text[n+1:], isDigit); fraction > 0 {
			return n + 1 + fraction
		}
	}
	return n
}

func leadingDigits(text string) string { return text[:span(text, isDigit)] }

func leadingDotted(text string) string {
	return text[:span(text, func(c byte) bool { return isDigit(c) || c == '.' })]
}

func leadingWord(text string) string {
	return text[:span(text, func(c byte) bool { return isDigit(c) || isLetter(c) || c == '_' })]
}

func leadingMajorMinor(text string) string {
	if number := text[:decimal(text)]; strings.Contains(number, ".") {
		return number
	}
	return ""
}

// withSystem tries the known systems in RubyGems' order, which decides for text that names two.
func withSystem(cpu, text string) Platform {
	var after string
	has := func(name string) (found bool) {
		_, after, found = strings.Cut(text, name)
		return found
	}
	starts := func(name string) (found bool) {
		after, found = strings.CutPrefix(text, name)
		return found
	}
	switch {
	case has("aix"):
		return Platform{cpu, "aix", leadingDigits(after)}
	case has("cygwin"):
		return Platform{cpu, "cygwin", ""}
	case has("darwin"):
		return Platform{cpu, "darwin", leadingDigits(after)}
	case text == "macruby":
		return Platform{cpu, text, ""}
	case has("freebsd"):
		return Platform{cpu, "freebsd", leadingDigits(after)}
	case text == "jruby":
		return Platform{cpu, "java", ""}
	case starts("java"):
		return Platform{cpu, "java", leadingDotted(after)}
	case starts("dalvik") && after == leadingDigits(after):
		return Platform{cpu, "dalvik", after}
	case starts("dotnet"):
		return Platform{cpu, "dotnet", leadingDotted(after)}
	case has("linux"):
		return Platform{cpu, "linux", leadingWord(strings.TrimPrefix(after, "-"))}
	case has("mingw32"):
		return Platform{cpu, "mingw32", ""}
	case has("mingw"):
		return Platform{cpu, "mingw", leadingWord(strings.TrimPrefix(after, "-"))}
	case has("mswin") && leadingDigits(after) != "":
		return mswin(cpu, after)
	case has("netbsdelf"):
		return Platform{cpu, "netbsdelf", ""}
	case has("openbsd"):
		return Platform{cpu, "openbsd", leadingMajorMinor(after)}
	case has("solaris"):
		return Platform{cpu, "solaris", leadingMajorMinor(after)}
	case has("wasi"):
		return Platform{cpu, "wasi", ""}
	}
	if at := strings.LastIndex(leadingWord(text), "_platform"); at > 0 {
		end := at + len("_platform")
		return Platform{cpu, text[:end], leadingDigits(text[end:])}
	}
	return Platform{cpu, "unknown", ""}
}

func mswin(cpu, text string) Platform {
	bits := leadingDigits(text)
	p := Platform{CPU: cpu, OS: "mswin" + bits}
	if version, ok := strings.CutPrefix(text[len(bits):], "_"); ok {
		p.Version = leadingDigits(version)
	}
	if cpu == "" && strings.HasSuffix(bits, "32") {
		p.CPU = "x86"
	}
	return p
}

// IsRuby reports whether p is the platform of a gem that runs anywhere.
func (p Platform) IsRuby() bool { return p == Ruby }

// String returns the platform as a lock's PLATFORMS section spells it.
func (p Platform) String() string {
	if p.IsRuby() {
		return "ruby"
	}
	text := p.OS
	if p.CPU != "" {
		text = p.CPU + "-" + text
	}
	if p.Version != "" {
		text += "-" + p.Version
	}
	return text
}

// Suffix returns the platform as it follows a gem's version: empty for Ruby.
func (p Platform) Suffix() string {
	if p.IsRuby() {
		return ""
	}
	return p.String()
}

// RunsOn reports whether a gem built for p can be used on host. It is not symmetric: a plain
// "linux" gem runs on musl, but a musl gem does not run on plain Linux, which means glibc.
func (p Platform) RunsOn(host Platform) bool {
	if p.IsRuby() || p == host {
		return true
	}
	if host.IsRuby() {
		return false
	}
	universal := p.CPU == "universal" || host.CPU == "universal"
	if universal && strings.HasPrefix(p.OS, "mingw") && strings.HasPrefix(host.OS, "mingw") {
		return true
	}
	anyCPU := universal || p.CPU == "" || host.CPU == ""
	sameCPU := p.CPU == host.CPU || p.CPU == "arm" && strings.HasPrefix(host.CPU, "armv")
	if !anyCPU && !sameCPU || p.OS != host.OS {
		return false
	}
	if p.OS != "linux" {
		return p.Version == "" || host.Version == "" || p.Version == host.Version
	}
	if p.libc() == host.libc() {
		return true
	}
	abi, musl := strings.CutPrefix(host.Version, "musl")
	abi, same := strings.CutSuffix(abi, p.Version)
	return musl && same && (abi == "" || abi == "eabi" || abi == "eabihf")
}

// libc is the C library without its ABI; glibc is the empty string.
func (p Platform) libc() string {
	libc := strings.TrimPrefix(p.Version, "gnu")
	if bare, ok := strings.CutSuffix(libc, "eabihf"); ok {
		return bare
	}
	return strings.TrimSuffix(libc, "eabi")
}

// Generic returns Java, MSWin, MSWin64 or MinGW for a platform of that family, else Ruby.
func (p Platform) Generic() Platform {
	if p.IsRuby() {
		return Ruby
	}
	for _, generic := range [...]Platform{Java, MSWin, MSWin64, MinGW} {
		if p.RunsOn(generic) {
			return generic
		}
	}
	return Ruby
}

// Distance is Bundler's measure of how loosely a gem built for p fits host. Less is better:
// an exact match is least, and a gem that must be compiled is most.
func (p Platform) Distance(host Platform) int {
	if p == host {
		return -1
	}
	if p.IsRuby() || host.IsRuby() {
		return 1_000_000
	}
	distance := 0
	if p.OS != host.OS {
		distance++
	}
	switch {
	case p.CPU == host.CPU, p.CPU == "arm" && strings.HasPrefix(host.CPU, "arm"):
	case p.CPU == "", p.CPU == "universal":
		distance += 10
	default:
		distance += 20
	}
	switch p.Version {
	case host.Version:
	case "":
		distance += 100
	default:
		distance += 200
	}
	return distance
}
