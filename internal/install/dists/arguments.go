package dists

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/kballard/go-shellquote"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

const (
	timeoutSetting = "DEPSOLVE_PERL_CONFIGURE_TIMEOUT"
	// defaultTimeout is half as long again as Carton's, because builds here share the machine.
	defaultTimeout = 90 * time.Second
	// noArguments is in the record of a release that was installed with no process, and so saw none.
	noArguments = "unused"
)

// buildSettings are what the variables say of all real builds.
type buildSettings struct {
	// makeMaker and moduleBuild are PERL_MM_OPT and PERL_MB_OPT, without the words that say where to install.
	makeMaker, moduleBuild []string
	timeout                time.Duration
}

func (r *run) readBuildSettings() error {
	makeMaker, err := shellquote.Split(r.Vars.Get("PERL_MM_OPT"))
	moduleBuild, otherErr := shellquote.Split(r.Vars.Get("PERL_MB_OPT"))
	if err := cmp.Or(err, otherErr); err != nil {
		return fault.Input("cannot read PERL_MM_OPT or PERL_MB_OPT: %w", err).WithHint("quote them as for a shell")
	}
	r.makeMaker, r.moduleBuild, r.timeout = withoutPlaces(makeMaker), withoutPlaces(moduleBuild), defaultTimeout
	if text := r.Vars.Get(timeoutSetting); text != "" {
		r.timeout, err = time.ParseDuration(text)
		if err != nil {
			r.timeout, err = time.ParseDuration(text + "s")
		}
		if err != nil || r.timeout <= 0 {
			return fault.Input("%s is %q, not a time such as 300 (seconds) or 5m", timeoutSetting, text)
		}
	}
	return nil
}

// optionName gives one spelling for KEY=value, --key=value and --key.
func optionName(word string) string {
	name, _, _ := strings.Cut(strings.TrimLeft(word, "-"), "=")
	return strings.ToLower(strings.ReplaceAll(name, "-", "_"))
}

// withoutPlaces drops the arguments that say where to install, which local::lib sets in many shells.
func withoutPlaces(words []string) (kept []string) {
	for i := 0; i < len(words); i++ {
		name := optionName(words[i])
		place := strings.HasPrefix(name, "install") || strings.HasSuffix(name, "prefix") || name == "destdir" ||
			name == "lib"
		isOption := strings.HasPrefix(words[i], "--")
		switch {
		case !place || !isOption && !strings.Contains(words[i], "="):
			kept = append(kept, words[i])
		case isOption && !strings.Contains(words[i], "="):
			i++ // Its value is the next word.
		}
	}
	return kept
}

// ownArguments returns the words that were given for this release alone.
func (r *run) ownArguments(pkg *model.Package) []string {
	if r.Arguments == nil {
		return nil
	}
	named := *pkg
	named.Name = plainName(pkg.Name)
	return r.Arguments(&named)
}

// argumentText is all that a release is configured with, for keys and records. It is empty if there is nothing.
func (r *run) argumentText(pkg *model.Package) string {
	return shellquote.Join(slices.Concat(r.makeMaker, r.moduleBuild, r.ownArguments(pkg))...)
}

// compilerOptions are the arguments that make no difference to a release with nothing to compile.
var compilerOptions = strings.Fields(`inc libs define optimize cc ccflags ld ldflags lddlflags pureperl_only
	extra_compiler_flags extra_linker_flags`)

// needsArguments reports whether the arguments could change even a release that only has files to copy.
func (r *run) needsArguments(pkg *model.Package) bool {
	return len(r.ownArguments(pkg)) > 0 ||
		slices.ContainsFunc(slices.Concat(r.makeMaker, r.moduleBuild), func(word string) bool {
			return !slices.Contains(compilerOptions, optionName(word))
		})
}

// quoteWords writes words so that both builders split them again.
func quoteWords(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = word
		if strings.ContainsAny(word, " \t\n\\'\"") {
			quoted[i] = `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(word) + `"`
		}
	}
	return strings.Join(quoted, " ")
}
