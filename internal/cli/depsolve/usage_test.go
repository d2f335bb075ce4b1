package depsolve

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/proc"
	"depsolve/internal/testenv"
)

func TestWrongUsageSaysWhatToType(t *testing.T) {
	for line, want := range map[string]string{
		"instal":                   "unknown command \"instal\"\nhint: did you mean `depsolve install`?",
		"-C . pristine --all":      "unknown command \"pristine\"\nhint: run `depsolve install --reinstall`",
		"xyzzy":                    "hint: `depsolve --help` lists the commands",
		"cache prun":               "hint: did you mean `depsolve cache prune`?",
		"cache --all":              "run `depsolve vendor`",
		"install --redownload":     "has no flag --redownload\nhint: run `depsolve install --reinstall`",
		"install --binstubs=bin":   "has no flag --binstubs\nhint: install, and then run `depsolve binstubs --all`",
		"install -qL local":        "has no flag -L\nhint: run `depsolve install --path DIR`",
		"install --frozn":          "hint: did you mean --frozen?",
		"install --add-platform":   "hint: the commands that take it are: lock",
		"--deep check":             "hint: put it after a command that takes it: check",
		"install --xyzzy":          "hint: `depsolve install --help` lists the flags",
		"install -j many":          "--jobs cannot be \"many\"\nhint: give a whole number",
		"install --frozen=maybe":   "--frozen cannot be \"maybe\"\nhint: give this flag no value",
		"tree --depth":             "--depth needs a value\nhint: --depth N: show only N levels",
		"update --minor --patch":   "--patch and --minor cannot be used together",
		"why":                      "needs the name of one package\nhint: for example, `depsolve why rack`",
		"why a b":                  "takes the name of one package, but was given: a b",
		"check now":                "`depsolve check` takes no arguments, but was given: now",
		"completion tcsh":          "name one of bash, zsh, fish, powershell",
		"config set path":          "needs the name of a setting and a value",
		"config get path secret":   "takes at most the name of one setting",
		"config unset":             "give its name and nothing else",
		"config build.pg --with-x": "`depsolve config NAME -- VALUE`",
		"-r tree":                  "`depsolve tree` cannot be run with --recursive",
	} {
		var out strings.Builder
		dir := t.TempDir()
		scope := proc.Scope{Dir: dir, Vars: proc.Environ{"HOME=" + dir}}
		code := Run(cli.Invocation{Args: strings.Fields(line), Scope: scope, Stdout: &out, Stderr: &out})
		if code != 2 || !strings.Contains(out.String(), want) {
			t.Errorf("depsolve %s exits %d with:\n%swant:\n%s", line, code, &out, want)
		}
	}
}

func hasFlag(cmd *cobra.Command, flag string) bool {
	_ = cmd.InheritedFlags() // This adds them to cmd.Flags.
	if name, isLong := strings.CutPrefix(flag, "--"); isLong {
		return cmd.Flags().Lookup(name) != nil
	}
	return len(flag) == 2 && flag[0] == '-' && cmd.Flags().ShorthandLookup(flag[1:]) != nil
}

func TestNoHabitIsSomethingThatWorks(t *testing.T) {
	root := newApp().rootCommand()
	for _, h := range habits {
		for name := range strings.FieldsSeq(h.commands) {
			cmd, _, _ := root.Find([]string{name})
			if cmd.Name() != name {
				t.Errorf("there is no command %s", name)
			}
			for word := range strings.FieldsSeq(h.words) {
				if sub, _, _ := cmd.Find([]string{word}); sub != cmd || hasFlag(cmd, word) {
					t.Errorf("%s takes %s, so nobody would see the advice", cmd.CommandPath(), word)
				}
			}
		}
	}
}

// This covers the examples in the help, and each command that a message in any package advises.
func TestEveryAdvisedCommandExists(t *testing.T) {
	root := newApp().rootCommand()
	check := func(where, line string) {
		line, _, _ = strings.Cut(line, " -- ")
		words := strings.Fields(line)
		cmd, _, err := root.Find(words)
		if err != nil {
			t.Errorf("%s advises `depsolve %s`: %v", where, line, err)
		}
		for _, word := range words {
			if strings.HasPrefix(word, "-") && !hasFlag(cmd, word) && cmd.Name() != "exec" {
				t.Errorf("%s advises `depsolve %s`, but there is no %s", where, line, word)
			}
		}
	}
	for _, cmd := range everyCommand(root) {
		for _, match := range regexp.MustCompile(`depsolve ([^|&>)\n]*)`).FindAllStringSubmatch(cmd.Example, -1) {
			check("the help", match[1])
		}
	}
	advised := regexp.MustCompile("`depsolve ([a-z-][^`\n%\"]*)(?:`| %)")
	project := os.DirFS(testenv.Root(t))
	must(t, fs.WalkDir(project, "internal", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(project, path)
		for _, match := range advised.FindAllSubmatch(source, -1) {
			check(path, string(match[1]))
		}
		return err
	}))
}
