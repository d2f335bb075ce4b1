// Package perlhost describes the perl on PATH, and the core modules of any release of perl.
// An interpreter is asked once; later runs read the answer from the cache and start no process.
package perlhost

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/host/shim"
	"depsolve/internal/proc"
	"depsolve/internal/version/perlver"
)

// ErrNoPerl is in the chain of Find's error when there is no perl on PATH.
var ErrNoPerl = errors.New("there is no perl on PATH")

// Perl is one interpreter. It is immutable.
type Perl struct {
	Path     string // $^X: the interpreter itself, never a shim
	Version  string // $], such as "5.036000"
	OS       string // $^O
	Archname string

	config string // "\nKEY\tVALUE" for all of %Config, and for "@INC"
	core   string // "MODULE\tVERSION\n" for each core module

	readCore sync.Once
	ownCore  *Core
}

// Config returns $Config{key}, or "".
func (p *Perl) Config(key string) string {
	_, rest, _ := strings.Cut(p.config, "\n"+key+"\t")
	value, _, _ := strings.Cut(rest, "\n")
	return value
}

// ID is equal for two interpreters that can share build output: it covers the path and all of %Config.
func (p *Perl) ID() string {
	sum := sha256.Sum256([]byte(p.Path + p.config))
	return fmt.Sprintf("%s-%s-%x", p.Version, p.Archname, sum[:8])
}

// Core returns the interpreter's core modules, by its Module::CoreList or else by depsolve's table.
// Callers must not modify the result.
func (p *Perl) Core() *Core {
	p.readCore.Do(func() { p.ownCore = p.findCore() })
	return p.ownCore
}

// WithModules returns a Perl like p, for which lookup says what needs no installing.
func (p *Perl) WithModules(lookup func(module string) (version string, found bool)) *Perl {
	other := &Perl{Path: p.Path, Version: p.Version, OS: p.OS, Archname: p.Archname, config: p.config, core: p.core}
	other.Core().lookup = lookup
	return other
}

// SearchPath returns @INC as it is without any variable.
func (p *Perl) SearchPath() []string {
	folders := strings.FieldsFunc(p.Config("@INC"), func(r rune) bool { return r == '\t' })
	slices.Reverse(folders)
	return folders
}

func (p *Perl) findCore() *Core {
	release := perlver.Lenient(p.Version)
	if core := readCore(release, p.core); core != nil {
		if folders := p.Config("@INC"); folders != "" {
			core.folders = strings.Split(folders, "\t")
		}
		return core
	}
	if core, _ := BuiltinCore(release); core != nil {
		return core
	}
	return &Core{Perl: release}
}

// CoreOf returns what the interpreter's Module::CoreList says of any release, or nil if it does not know it.
func (p *Perl) CoreOf(
	ctx context.Context, scope proc.Scope, store *cache.Cache, release perlver.Version,
) (*Core, error) {
	key := cache.Key{Kind: "perl-hosts", Name: shim.Stamp(p.Path) + " " + release.Numify()}
	list, err := store.Bytes(ctx, key, func() ([]byte, error) {
		output, err := run(ctx, scope, p.Path, "my $release = "+release.Numify()+";"+listCore)
		return []byte(output), err
	})
	return readCore(release, string(list)), err
}

func readCore(release perlver.Version, list string) *Core {
	if list == "" {
		return nil
	}
	core := &Core{Perl: release, Modules: make(map[string]string, 700)}
	for line := range strings.Lines(list) {
		if module, version, ok := strings.Cut(strings.TrimSpace(line), "\t"); ok {
			core.Modules[module] = version
		}
	}
	return core
}

// probe prints three sections with an empty line after each of the first two.
const probe = `use Config; binmode STDOUT;
printf "%s\n%.6f\n%s\n\n", $^X, $], $^O;
for (sort keys %Config) { my $v = $Config{$_}; next unless defined $v; $v =~ tr/\n/ /; print "$_\t$v\n" }
print join("\t", '@INC', grep { !ref && $_ ne "." } reverse @INC), "\n\n";
my $release = $] + 0;` + listCore

const listCore = `
exit unless eval { require Module::CoreList };
my $core = $Module::CoreList::version{$release} or exit;
for (sort keys %$core) {
    next if eval { Module::CoreList::is_deprecated($_, $release) };
    print "$_\t", (defined $core->{$_} ? $core->{$_} : "undef"), "\n";
}`

// Find describes the perl that a command started in the scope would get.
func Find(ctx context.Context, scope proc.Scope, store *cache.Cache) (*Perl, error) {
	command := scope.LookPath("perl")
	if command == "" {
		return nil, fault.Outside("%w", ErrNoPerl).WithHint("install perl, or put it on PATH")
	}
	if perl := recall(store, directKey(command)); perl != nil {
		return perl, nil
	}
	// A shim's choice is remembered only when all that it depends on is known.
	choice, known := shimKey(scope, command)
	if known {
		if perl := recall(store, choice); perl != nil {
			return perl, nil
		}
	}
	output, err := run(ctx, scope, command, probe)
	if err != nil {
		return nil, err
	}
	perl := parse(output)
	if perl == nil {
		return nil, fault.Outside("%s ran, but does not seem to be a Perl interpreter", command)
	}
	entry := []byte(shim.Stamp(perl.Path) + "\n" + output)
	if shim.Stamp(perl.Path) == shim.Stamp(command) {
		store.Write(directKey(command), entry)
	} else if known {
		store.Write(choice, entry)
	}
	return perl, nil
}

func directKey(command string) cache.Key {
	return cache.Key{Kind: "perl-hosts", Name: command + "\n" + shim.Stamp(command) + "\n@INC"}
}

func recall(store *cache.Cache, key cache.Key) *Perl {
	entry, _ := store.Read(key)
	recorded, output, _ := strings.Cut(string(entry), "\n")
	if perl := parse(output); perl != nil && recorded != "" && recorded == shim.Stamp(perl.Path) {
		return perl
	}
	return nil
}

func run(ctx context.Context, scope proc.Scope, command, script string) (string, error) {
	cmd := scope.Command(ctx, command, "-")
	cmd.Stdin = strings.NewReader(script)
	// The answer must not depend on a project's modules.
	cmd.Env = scope.Vars.Unset("PERL5OPT").Unset("PERL5LIB").Unset("PERLLIB").Unset("PERL_USE_UNSAFE_INC")
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		return "", fault.Outside("cannot run %s: %w\n%s", command, err, proc.Tail(stderr.Bytes(), 5))
	}
	return string(output), nil
}

func parse(output string) *Perl {
	sections := strings.SplitN(output, "\n\n", 3)
	head := strings.Split(sections[0], "\n")
	if len(sections) != 3 || len(head) != 3 {
		return nil
	}
	perl := &Perl{Path: head[0], Version: head[1], OS: head[2], config: "\n" + sections[1], core: sections[2]}
	perl.Archname = perl.Config("archname")
	if !filepath.IsAbs(perl.Path) {
		perl.Path = perl.Config("perlpath")
	}
	return perl
}
