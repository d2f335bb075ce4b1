package perlhost

import "runtime"

// OwnSystem is $^O of a perl that was built for this machine.
func OwnSystem() string {
	switch runtime.GOOS {
	case "windows":
		return "MSWin32"
	case "illumos":
		return "solaris"
	}
	return runtime.GOOS
}
