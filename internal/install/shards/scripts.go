package shards

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"

	"depsolve/internal/fault"
	"depsolve/internal/install/link"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/textfile"
)

const logLines = 30

func (in *Installer) runsScript(s *shard) bool {
	return s.spec.Postinstall != "" && !in.SkipPostinstall && !in.Env.NoExec
}

func (in *Installer) defersScript(s *shard) bool {
	return s.spec.Postinstall != "" && !in.SkipPostinstall && in.Env.NoExec
}

func (in *Installer) reportSkipped(s *shard) {
	if in.defersScript(s) {
		in.Env.Report.Warnf("--no-exec: skipped the postinstall script of %s: %s", s.Name, s.spec.Postinstall)
	} else {
		in.Env.Report.Notef("Skipped the postinstall script of %s: %s", s.Name, s.spec.Postinstall)
	}
}

func (in *Installer) postinstall(ctx context.Context, s *shard) error {
	in.Env.Report.Notef("Running the postinstall script of %s: %s", s.Name, s.spec.Postinstall)
	defer in.Env.Report.Busy(progress.Activity{Verb: "Building", Item: s.Name})()
	environ, err := in.withShardsCommand(ctx, in.Env.Vars)
	if err != nil {
		return err
	}
	scratch, err := in.Env.Cache.TempDir()
	if err != nil {
		return err
	}
	log, err := os.Create(filepath.Join(scratch, "postinstall.log"))
	if err != nil {
		return err
	}
	cmd := shell(ctx, proc.Scope{Dir: s.dir, Vars: environ}, s.spec.Postinstall)
	cmd.Stdout, cmd.Stderr = log, log
	err = errors.Join(cmd.Run(), log.Close())
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err == nil {
		if err := noteScriptedFiles(s); err != nil {
			in.Env.Report.Debugf("what the script of %s made was not noted: %v", s.Name, err)
		}
		return nil
	}
	flags := "--skip-postinstall"
	if len(s.spec.Executables) > 0 {
		flags += " --skip-executables"
	}
	return fault.Outside("the postinstall script of %s failed (%w): %s\n%s",
		s.Name, err, s.spec.Postinstall, proc.TailFile(log.Name(), logLines)).
		WithHint("the next install tries again; %s installs without scripts", flags)
}

// executable returns where one of a shard's executables is and where it goes.
func (in *Installer) executable(s *shard, name string) (from, to string, err error) {
	if !filepath.IsLocal(name) {
		return "", "", fault.Outside("%s lists the executable %q, which is not in its bin folder", s.Name, name)
	}
	from = filepath.Join(s.dir, "bin", name)
	if runtime.GOOS == "windows" && textfile.IsFile(from+".exe") {
		from += ".exe"
	}
	return from, filepath.Join(in.BinDir, filepath.Base(from)), nil
}

func (in *Installer) installExecutables(s *shard) error {
	if in.SkipExecutables {
		return nil
	}
	for _, name := range s.spec.Executables {
		from, to, err := in.executable(s, name)
		switch {
		case err != nil:
		case textfile.IsFile(from):
			err = linkExecutable(from, to)
		case in.defersScript(s):
			in.Env.Report.Warnf("--no-exec: skipped the executable %s of %s, which its script would build",
				name, s.Name)
		default:
			err = fault.Outside("%s lists the executable %s, but has no bin/%[2]s", s.Name, name).
				WithHint("let its postinstall script run, or add --skip-executables")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// restoreExecutables puts back those of an installed shard that are gone from bin.
func (in *Installer) restoreExecutables(s *shard) error {
	for _, name := range s.spec.Executables {
		from, to, err := in.executable(s, name)
		if err != nil || in.SkipExecutables {
			continue
		}
		if _, err := os.Lstat(to); err != nil && textfile.IsFile(from) {
			if err := linkExecutable(from, to); err != nil {
				return err
			}
			in.Env.Report.Notef("Restored the executable %s of %s", name, s.Name)
		}
	}
	return nil
}

func linkExecutable(from, to string) error {
	if textfile.SameFile(from, to) {
		return nil
	}
	dir := filepath.Dir(to)
	textfile.SweepTemps(dir)
	temp := textfile.TempName(dir)
	from, err := filepath.EvalSymlinks(from)
	if err = errors.Join(err, os.MkdirAll(dir, 0o777)); err == nil {
		if err = linkOrCopy(from, temp); err == nil {
			err = os.Rename(temp, to)
		}
	}
	if err != nil {
		return errors.Join(fault.Outside("cannot install %s: %w", to, err), link.Remove(temp))
	}
	return nil
}

func linkOrCopy(from, to string) error {
	if os.Link(from, to) == nil {
		return nil
	}
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close() //nolint:errcheck // it was only read
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o777)
	if err != nil {
		return err
	}
	_, err = out.ReadFrom(in)
	return errors.Join(err, out.Close())
}
