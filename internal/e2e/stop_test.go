//go:build linux

package e2e

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// job is a command with the state that it starts from.
type job struct {
	name    string
	kills   int
	command string
	prepare func(w *world)
	// warm keeps the cache between trials.
	warm bool
}

// outgrow installs an old water, and then asks for a newer one and for kettle.
func outgrow(w *world) {
	w.require("water 1.0.0")
	w.succeed("install")
	w.require("kettle", "water 1.1.0")
}

// The kills come to 68 for each ecosystem.
var jobs = []job{
	{name: "first lock", kills: 10, command: "lock", prepare: func(*world) {}},
	{name: "changed lock", kills: 12, command: "lock", prepare: outgrow, warm: true},
	{name: "cold install", kills: 14, command: "install", prepare: func(*world) {}},
	{name: "warm upgrade", kills: 26, command: "install", prepare: outgrow, warm: true},
	{name: "build", kills: 6, command: "install", prepare: func(w *world) { w.require("stove") }},
}

// trial repeats a job, knowing what it starts from and what an undisturbed run makes of that.
type trial struct {
	*world
	job
	saved    string
	old, new [2]string
	want     listing
	took     time.Duration
}

func newTrial(w *world, j job) *trial {
	j.prepare(w)
	tr := &trial{world: w, job: j, saved: w.t.TempDir(), old: w.locks()}
	copyFolder(w.t, w.project, tr.saved)
	if j.warm {
		w.succeed(j.command)
	}
	tr.reset()
	began := time.Now()
	w.succeed(j.command)
	tr.took, tr.new, tr.want = time.Since(began), w.locks(), w.files()
	return tr
}

func copyFolder(t *testing.T, from, to string) {
	t.Helper()
	if out, err := exec.Command("cp", "-a", from+"/.", to).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
}

func (tr *trial) reset() {
	tr.empty(tr.project)
	copyFolder(tr.t, tr.saved, tr.project)
	if !tr.warm {
		tr.forgetCache()
	}
}

// recovers checks what a run that was cut short left, and that the next one finishes the job.
func (tr *trial) recovers(when string) {
	tr.t.Helper()
	for i, text := range tr.locks() {
		if text != tr.old[i] && text != tr.new[i] {
			tr.t.Fatalf("%s, a lock is neither the old one nor the new:\n%s", when, text)
		}
	}
	// Whatever wrongly counted as installed is not installed again, and so shows as a difference.
	tr.succeed(tr.command)
	tr.holds(tr.want, when+" and run again")
}

func TestKilled(t *testing.T) {
	long(t)
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		for _, j := range jobs {
			t.Run(j.name, func(t *testing.T) {
				seed := fnv.New64()
				fmt.Fprint(seed, cmp.Or(os.Getenv("DEPSOLVE_KILL_SEED"), "1"), t.Name())
				random := rand.New(rand.NewPCG(seed.Sum64(), 0))
				tr := newTrial(newWorld(t, e), j)
				for killed := 0; killed < j.kills; {
					tr.reset()
					// Each kill falls in its own slice of the run.
					share := (float64(killed) + random.Float64()) / float64(j.kills)
					delay := time.Duration(share * float64(tr.took))
					began, r := time.Now(), tr.start(j.command)
					timer := time.AfterFunc(delay, func() { _ = r.cmd.Process.Kill() })
					r.wait().exits(0, -1)
					if timer.Stop(); r.code() == 0 {
						tr.took = min(tr.took*9/10, time.Since(began))
						continue
					}
					killed++
					tr.recovers(fmt.Sprintf("killed after %v of %v", delay, tr.took))
				}
				tr.noChildren("after the kills")

				// Chance seldom finds the moment between the two locks.
				tr.reset()
				tr.write("depsolve.lock", tr.new[1])
				tr.recovers("killed between the locks")
			})
		}
	})
}

// A run is stopped while it waits for a server, or for a build whose grandchild ignores polite signals.
func TestStopped(t *testing.T) {
	long(t)
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		tr := newTrial(newWorld(t, e), job{command: "install", prepare: func(w *world) { w.require("stove") }})
		reached := filepath.Join(tr.root, "reached")
		waits := map[string]func(){
			"download": func() {
				tr.server.misbehave(e.archive, always, func(w http.ResponseWriter, r *http.Request, honest http.Handler) {
					_ = os.WriteFile(reached, nil, 0o666)
					stall(w, r, honest)
				})
			},
			"build": func() {
				tr.env = []string{fmt.Sprintf("BUILD_HOOK=trap '' INT TERM; sleep 0.2; touch '%s'; sleep 50; true", reached)}
			},
		}
		for moment, arrange := range waits {
			for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
				when := fmt.Sprintf("%v in a %s", signal, moment)
				tr.reset()
				arrange()
				r := tr.start("install")
				if !eventually(func() bool { return os.Remove(reached) == nil }) {
					t.Fatalf("no %s began: %s", moment, r.wait())
				}
				must(t, r.cmd.Process.Signal(signal))
				r.wait()
				tr.noChildren(when)
				if signal == syscall.SIGINT {
					r.exits(130).says("interrupted")
					tr.noTemporaries(when, tr.root)
				}
				if tr.locks() != tr.old {
					t.Errorf("%s, a lock was written", when)
				}
				tr.server.behave()
				tr.env = nil
				_ = os.Remove(reached)
			}
			tr.recovers("killed in a " + moment)
			tr.noTemporaries("after a kill and another run", tr.cache)
		}
	})
}

// The disk runs out of blocks, or of inodes, at points spread over all that an upgrade writes.
func TestDiskFull(t *testing.T) {
	long(t)
	const steps = 6
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		for _, full := range []string{"project", "cache"} {
			t.Run(full, func(t *testing.T) {
				w := newWorld(t, e)
				disk := map[string]string{"project": w.project, "cache": w.cache}[full]
				mounted := mountTmpfs(t, disk)
				tr := newTrial(w, job{command: "install", prepare: outgrow, warm: full == "project"})
				blocks, inodes := usage(t, disk)
				failures := 0
				for step := range uint64(2 * steps) {
					tr.reset()
					var limit string
					if usedBlocks, usedInodes := usage(t, disk); !mounted {
						limit = fmt.Sprint("-f ", step)
						w.limits = []string{limit}
					} else if step < steps {
						limit = fmt.Sprint("nr_blocks=", max(1, usedBlocks+(blocks-usedBlocks)*step/(steps-1)))
					} else {
						limit = fmt.Sprint("nr_inodes=", usedInodes+(inodes-usedInodes)*(step-steps)/(steps-1))
					}
					if mounted {
						remount(t, disk, 0, limit)
					}
					r := w.run("install").exits(0, 3)
					if w.limits = nil; mounted {
						remount(t, disk, 0, "size=64m,nr_inodes=100000")
					}
					if r.code() == 0 {
						w.holds(tr.want, "with "+limit)
						continue
					}
					failures++
					r.says(`(?i)no space left|file too large|signal|index-pack`) // git says no more of a child that a size limit killed
					if w.locks() != tr.old {
						t.Errorf("with %s, a failed run changed a lock", limit)
					}
					tr.recovers("with " + limit)
				}
				if failures == 0 {
					t.Error("the disk was never full")
				}
			})
		}
	})
}

func usage(t *testing.T, dir string) (blocks, inodes uint64) {
	var stat syscall.Statfs_t
	must(t, syscall.Statfs(dir, &stat))
	return stat.Blocks - stat.Bfree, stat.Files - stat.Ffree
}
