package buildcache

import (
	"slices"
	"strings"
)

// compilerVariables name programs.
var compilerVariables = []string{"CC", "CXX", "CPP", "LD", "AR", "MAKE", "PKG_CONFIG"}

// toolchainVariables are read by compilers, linkers and interpreters themselves, where no trace sees it.
var toolchainVariables = append(strings.Fields(`
	CFLAGS CXXFLAGS CPPFLAGS LDFLAGS LIBS ARCHFLAGS CPATH C_INCLUDE_PATH CPLUS_INCLUDE_PATH LIBRARY_PATH
	COMPILER_PATH GCC_EXEC_PREFIX LD_LIBRARY_PATH LD_RUN_PATH DYLD_LIBRARY_PATH SOURCE_DATE_EPOCH
	PKG_CONFIG_PATH PKG_CONFIG_LIBDIR PKG_CONFIG_SYSROOT_DIR SDKROOT DEVELOPER_DIR MACOSX_DEPLOYMENT_TARGET
	NIX_CFLAGS_COMPILE NIX_LDFLAGS`), compilerVariables...)

// neverMatters reports whether a variable is about the run and not the result, or is one that the installers replace.
func neverMatters(name string) bool {
	return hasPrefix(name, "DEPSOLVE_", "BUNDLE_", "BUNDLER_", "PERL5_CPAN") || slices.Contains(runVariables, name)
}

var runVariables = strings.Fields(`
	_ PWD OLDPWD SHLVL TMPDIR TMP TEMP TERM COLUMNS LINES MAKEFLAGS GNUMAKEFLAGS MFLAGS MAKELEVEL DESTDIR
	GEM_HOME GEM_PATH PERL5LIB PERL_LOCAL_LIB_ROOT PERL_MM_USE_DEFAULT MODULEBUILDRC`)

// describesUser reports whether a variable says who runs the build and where. Build tools read these all the time, to
// find programs and their own settings, so they count only when the package's own script reads them.
func describesUser(name string) bool {
	isProxy := strings.HasSuffix(strings.ToLower(name), "_proxy")
	return isProxy || hasPrefix(name, "LC_", "XDG_", "GEM_", "SSH_") || slices.Contains(userVariables, name)
}

var userVariables = strings.Fields(`
	HOME USER USERNAME LOGNAME LOGDIR HOSTNAME PATH SHELL LANG LANGUAGE TZ CI DISPLAY EDITOR PAGER NO_COLOR
	IFS CDPATH ENV BASH_ENV`)

func hasPrefix(text string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}
