package main

import "path/filepath"

// start is the time of a program that does next to nothing.
type start struct {
	name  string
	times series
}

// measureStart times the floor under every figure: depsolve with nothing to do, beside programs that are empty.
func (b *bench) measureStart() error {
	tools := []tool{{name: "`true`", command: []string{"true"}}}
	if b.has("building an empty program", "go") {
		empty := b.newPath()
		if err := (files{"empty.go": "package main\n\nfunc main() {}\n"}).write(empty); err != nil {
			return err
		}
		for _, program := range []struct{ name, source string }{
			{"an empty Go program", filepath.Join(empty, "empty.go")},
			{"one that only imports cobra, yaml.v3, go-git and oras-go", "depsolve/bench/libraries"},
		} {
			binary, err := b.buildProgram(program.source)
			if err != nil {
				return err
			}
			tools = append(tools, tool{name: program.name, command: []string{binary}})
		}
	}
	tools = append(tools, tool{name: "`depsolve --version`", command: []string{b.depsolve, "--version"}})
	// These runs are so short that it takes many to steady the median.
	defer func(runs int) { b.runs = runs }(b.runs)
	b.runs *= 10
	var contestants []func() (sample, error)
	for _, t := range tools {
		contestants = append(contestants, func() (sample, error) { return b.timeSuccess(t.command) })
	}
	times, err := b.inTurn(contestants...)
	for i := range times {
		b.report.starts = append(b.report.starts, start{tools[i].name, times[i]})
	}
	return err
}

// buildProgram compiles a Go file or package as a release of depsolve is compiled. It returns a copy of the result,
// since a file that is fresh from the linker is slower to map than one that was installed.
func (b *bench) buildProgram(source string) (string, error) {
	linked, installed := b.newPath(), b.newPath()
	err := b.execute("env", "CGO_ENABLED=0", "go", "build", "-trimpath", "-ldflags", "-s -w", "-o", linked, source)
	if err != nil {
		return "", err
	}
	return installed, b.execute("cp", linked, installed)
}

func (r *report) startTable() *table {
	t := newTable("The start of a process", "Program", "Time")
	for _, s := range r.starts {
		t.add(s.name, showTime(s.times.wall()))
	}
	return t
}
