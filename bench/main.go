// Command bench times depsolve beside Bundler, Shards and cpm, and prints Markdown tables.
// docs/performance.md describes the method.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"time"
)

func main() {
	actAsStopwatch()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

type options struct {
	depsolve, shared string
	data, chart      string
	cases            *regexp.Regexp
	runs, shrink     int
	budget, delay    time.Duration
	keep, noPeers    bool
}

func parseOptions(args []string, log io.Writer) (options, error) {
	o := options{cases: regexp.MustCompile("")}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(log)
	flags.StringVar(&o.depsolve, "depsolve", "bin/depsolve", "the `binary` to time")
	flags.StringVar(&o.shared, "shared", cmp.Or(os.Getenv("DEPSOLVE_SHARED"), "../shared"),
		"the `folder` of real projects; without it, data is generated")
	flags.StringVar(&o.data, "data", "", "keep the servers' files in this `folder`, for the next run")
	flags.StringVar(&o.chart, "chart", "", "measure nothing, and print the times in this Markdown `page` as SVG")
	const casesUsage = "run only the cases that match a `regexp`: app-ruby, app-perl, lock-medium, lock-large,\n" +
		"lock-limited, lock-matrix, install-ruby, install-native, install-crystal, install-perl,\n" +
		"conflicts, growth, audit, start"
	flags.Func("cases", casesUsage, func(value string) (err error) {
		o.cases, err = regexp.Compile(value)
		return err
	})
	flags.IntVar(&o.runs, "runs", 9, "runs of each tool for each figure")
	flags.DurationVar(&o.budget, "budget", 5*time.Second,
		"stop repeating a tool once one figure has taken this long")
	flags.DurationVar(&o.delay, "delay", 30*time.Millisecond,
		"added to every request in the second round; 0 leaves that round out")
	flags.IntVar(&o.shrink, "shrink", 1, "divide the size of generated data by `N`")
	flags.BoolVar(&o.keep, "keep", false, "leave the work folder, since deleting it would slow a run that follows")
	flags.BoolVar(&o.noPeers, "no-peers", false, "time depsolve alone")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	if flags.NArg() > 0 || o.runs < 1 || o.shrink < 1 {
		return o, errors.New("there are no arguments, and -runs and -shrink are at least 1; see -help")
	}
	return o, nil
}

// run measures the chosen cases. One that fails is left out of the tables, and the others still run.
func run(ctx context.Context, args []string, out, log io.Writer) error {
	o, err := parseOptions(args, log)
	if err != nil {
		return err
	}
	if o.chart != "" {
		return drawPage(o.chart, out)
	}
	b, err := newBench(ctx, o, log)
	if err != nil {
		return err
	}
	defer b.close()
	chosen := 0
	for _, c := range b.cases() {
		if !o.cases.MatchString(c.name) || ctx.Err() != nil {
			continue
		}
		chosen++
		start := time.Now()
		if err := c.measure(); err != nil {
			b.failures = append(b.failures, fmt.Errorf("%s: %w", c.name, err))
		}
		fmt.Fprintf(log, "%s took %.0f s\n", c.name, time.Since(start).Seconds())
	}
	if chosen == 0 {
		return fmt.Errorf("no case matches %q; see -help", o.cases)
	}
	b.report.write(out)
	return errors.Join(append(b.failures, ctx.Err())...)
}

type benchCase struct {
	name    string
	measure func() error
}

func (b *bench) cases() []benchCase {
	compared := func(describe func() (*job, error)) func() error {
		return func() error {
			j, err := describe()
			if err != nil {
				return err
			}
			return b.compare(j)
		}
	}
	return []benchCase{
		{"app-ruby", compared(b.rubyAppJob)},
		{"app-perl", compared(b.perlAppJob)},
		{"lock-medium", compared(func() (*job, error) { return b.lockJob("whitehall", 340) })},
		{"lock-large", compared(func() (*job, error) { return b.lockJob("gitlab-flat", 700) })},
		{"lock-limited", b.measureLimited},
		{"lock-matrix", b.measureMatrix},
		{"install-ruby", compared(b.railsJob)},
		{"install-native", compared(b.nativeJob)},
		{"install-crystal", compared(b.crystalJob)},
		{"install-perl", compared(b.perlJob)},
		{"conflicts", b.measureConflicts},
		{"growth", b.measureGrowth},
		{"audit", b.measureAudit},
		{"start", b.measureStart},
	}
}
