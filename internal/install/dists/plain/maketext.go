package plain

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// installTargets are those of MakeMaker's that `make` and `make install` lead to, apart from the ones with "install"
// in their names and the files that they make.
var installTargets = strings.Fields(`makemakerdflt all pure_all pure_nolink config subdirs pm_to_blib linkext dynamic
	static manifypods blibdirs blibdirs.ts FORCE Makefile Makefile.PL`)

// The variables that MakeMaker's makefiles or make itself give a meaning to, or that programs read from the
// environment, by their names and by how their names begin.
var (
	reservedVariables = strings.Fields(`AR AR_STATIC_ARGS AUTOSPLITFILE BASEEXT CHMOD CI COMPRESS CONFIGDEP CP CPPRUN
		CP_NONEMPTY C_FILES DEV_NULL DFSEP DIRFILESEP DISTNAME DISTVNAME DOC_INSTALL EQUALIZE_TIMESTAMP EXPORT_LIST
		FALSE FIRST_MAKEFILE FIXIN GPATH HOME H_FILES INC LANG LINKTYPE MKPATH MOD_INSTALL MV MYEXTLIB NAME NAME_SYM
		NOECHO NOOP OSNAME OSVERS O_FILES PARENT_NAME PATH POSTOP PREFIX PREOP PWD RANLIB RCS_LABEL SHAR SHELL SO
		SUFFIX TMPDIR TOUCH TO_INST_PM TO_UNIX TRUE UMASK_NULL USEMAKEFILE VERBINST VPATH WARN_IF_OLD_PACKLIST`)
	reservedPrefixes = strings.Fields(`ABSPERL BOOT CC DEFINE DEST DIST_ DL ECHO EU_ EXE_ FULL GNUMAKE INST LC_ LD LIB
		MACRO MAKE MAN1 MAN3 MAP_ MFLAGS MM_ OBJ PASTHRU PERL PERM_ PM_ POD2MAN RM_ SITE UNINST VENDOR VERSION XS_`)
)

func isReservedVariable(name string) bool {
	return slices.Contains(reservedVariables, name) || hasPrefix(name, reservedPrefixes...)
}

// makeLine matches an assignment or the head of a rule, if it refers to variables but calls none of make's functions.
var makeLine = sync.OnceValue(func() *regexp.Regexp {
	const reference = `\$\(\w+\)`
	const assignment = `(\w+)\s*=(?:[^$]|` + reference + `)*`
	const rule = `((?:\.PHONY|[A-Za-z][\w.-]*)(?:\s+[A-Za-z][\w.-]*)*)\s*::?(?:[^$=;:]|` + reference + `)*`
	return regexp.MustCompile(`^(?:` + assignment + `|` + rule + `)$`)
})

// checkMakeText accepts text for a makefile if it only sets variables of its own, and has rules only for targets that
// an install does not lead to. The files to install must be known by now.
func (a *analysis) checkMakeText(text, versionFile string) error {
	inRule := false
	for line := range strings.Lines(strings.ReplaceAll(text, "\\\n", " ")) {
		statement, _, _ := strings.Cut(line, "#")
		statement = strings.TrimSpace(statement)
		isRecipe := line[0] == '\t' && strings.TrimSpace(line) != ""
		if isRecipe && inRule || !isRecipe && statement == "" {
			continue
		}
		match := makeLine().FindStringSubmatch(statement)
		if isRecipe || match == nil || strings.Contains(line, `\#`) {
			return fmt.Errorf("has the line %.60q", strings.TrimSpace(line))
		}
		variable, targets := match[1], strings.Fields(match[2])
		if isReservedVariable(variable) {
			return fmt.Errorf("sets %s", variable)
		}
		for _, target := range targets {
			if target == path.Clean(versionFile) || a.isInstallTarget(target) {
				return fmt.Errorf("has a rule for %s", target)
			}
		}
		inRule = len(targets) > 0
	}
	return nil
}

func (a *analysis) isInstallTarget(target string) bool {
	for _, file := range a.files {
		if file.From == target {
			return true
		}
	}
	return slices.Contains(installTargets, target) || strings.Contains(target, "install")
}
