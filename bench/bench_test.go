//go:build unix

package main

import (
	"bytes"
	"encoding/xml"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"depsolve/internal/testenv"
)

func TestMain(m *testing.M) {
	actAsStopwatch()
	os.Exit(m.Run())
}

func TestRunsOnGeneratedDataAndNamesMissingPeers(t *testing.T) {
	testenv.Long(t)
	for _, program := range []string{"ruby", "perl", "make", "git"} {
		testenv.Tool(t, program)
	}
	binary := filepath.Join(t.TempDir(), "depsolve")
	if output, err := exec.Command(testenv.Tool(t, "go"), "build", "-buildvcs=false", "-o", binary, "../cmd/depsolve").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	for _, peer := range []string{"BUNDLE", "SHARDS", "CPM"} {
		t.Setenv("DEPSOLVE_PEER_"+peer, filepath.Join(t.TempDir(), "absent"))
	}
	var out bytes.Buffer
	args := []string{"-depsolve", binary, "-shared", t.TempDir(), "-runs", "1", "-shrink", "100", "-delay", "1ms", "-cases", "large|ruby|crystal|perl$|conflicts|growth"}
	if err := run(t.Context(), args, &out, io.Discard); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"all data is generated", "set DEPSOLVE_PEER_BUNDLE", "set DEPSOLVE_PEER_SHARDS", "set DEPSOLVE_PEER_CPM",
		"| lock 7 gems (Bundler) | cold |", "for 3 levels", "| install 2 gems, warm |", "| install 2 shards, warm |", "| install 2 distributions, warm |",
		"| backtrack over 3 versions |", "| `why` with 100,000 paths |", "| install a gem of 2,000,000 bytes |",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
}

func TestOnlyEqualResultsAreTimed(t *testing.T) {
	for peer, want := range map[string]string{
		"echo same > result":                    "",
		"echo other > result":                   "result differs",
		"echo same > result; touch result2":     "result2 is extra",
		"true":                                  "nothing was made",
		"echo same > result; echo oops; exit 4": "peer exited with 4:\noops",
	} {
		b, err := newBench(t.Context(), options{depsolve: testenv.Tool(t, "sh"), runs: 2, budget: time.Hour}, io.Discard)
		if err != nil {
			t.Fatal(err)
		}
		defer b.close()
		err = b.compare(&job{
			server: serve(http.NotFoundHandler()), project: files{"manifest": ""}, outcome: survey("result*", ""), targets: []float64{1, 1},
			ours: b.ours("-c", "echo same > result"), peer: tool{name: "peer", command: []string{"sh", "-c", peer}},
		})
		switch timed := b.report.comparisons; {
		case want == "" && (err != nil || len(timed) != 1 || len(timed[0].local[warm].peer) != 2):
			t.Errorf("%s: got %v and %+v", peer, err, timed)
		case want != "" && (err == nil || !strings.Contains(err.Error(), want) || len(timed) != 0):
			t.Errorf("%s: got %v and %d comparisons, want %q and none", peer, err, len(timed), want)
		}
	}
}

func TestRequestsAtOnceAreOneRoundTrip(t *testing.T) {
	const together = 5
	var arrived, done sync.WaitGroup
	arrived.Add(together)
	s := serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/together" {
			arrived.Done()
			arrived.Wait()
		}
		_, _ = io.WriteString(w, "four")
	}))
	defer s.Close()
	get := func(path string) {
		if resp, err := http.Get(s.URL + path); err == nil {
			_ = resp.Body.Close()
		}
	}
	get("/first")
	for range together {
		done.Go(func() { get("/together") })
	}
	done.Wait()
	get("/last")
	if got, want := s.traffic(), (traffic{requests: 7, bytes: 28, trips: 3}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestVerdictsAndChartFollowTheMedians(t *testing.T) {
	ours := series{{Wall: 900 * time.Millisecond}, {Wall: 10 * time.Millisecond}, {Wall: 9 * time.Millisecond}}
	p := pair{ours, series{{Wall: 199 * time.Millisecond}}}
	r := report{comparisons: []comparison{{job: &job{title: "a <job>", targets: []float64{19, 20, 1}}, local: []pair{p, p, p}}}}
	var out bytes.Buffer
	r.write(&out)
	for _, want := range []string{"| cold | 10.0 ms | 199 ms | 3, 1 | 19x | 19x | met |", "| warm | 10.0 ms | 199 ms | 3, 1 | 19x | 20x | **missed** |"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
	var picture struct {
		Labels []string `xml:"text>tspan"`
	}
	if err := xml.Unmarshal(chart(r.comparisons), &picture); err != nil || len(picture.Labels) != 6 || picture.Labels[0] != "19x" {
		t.Errorf("got %v and the labels %q", err, picture.Labels)
	}
}
