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
		dir, err := b.prepared("empty", func(dir string) error {
			if err := (files{"empty.go": "package main\n\nfunc main() {}\n"}).write(dir); err != nil {
				return err
			}
			return b.execute("go", "build", "-C", dir, "-ldflags", "-s -w", "empty.go")
		})
		if err != nil {
			return err
		}
		tools = append(tools, tool{name: "an empty Go program", command: []string{filepath.Join(dir, "empty")}})
	}
	tools = append(tools, tool{name: "`depsolve --version`", command: []string{b.depsolve, "--version"}})
	// These runs are so short that it takes many to steady the median.
	defer func(runs int) { b.runs = runs }(b.runs)
	b.runs *= 10
	for _, t := range tools {
		times, err := b.repeat(func() []string { return t.command })
		if err != nil {
			return err
		}
		b.report.starts = append(b.report.starts, start{t.name, times})
	}
	return nil
}

func (r *report) startTable() *table {
	t := newTable("The start of a process", "Program", "Time")
	for _, s := range r.starts {
		t.add(s.name, showTime(s.times.wall()))
	}
	return t
}
