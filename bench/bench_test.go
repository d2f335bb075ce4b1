//go:build unix

package main

import (
	"bytes"
	"encoding/xml"
	"errors"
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
	for _, peer := range []string{"BUNDLE", "SHARDS", "CPM", "SCINT"} {
		t.Setenv("DEPSOLVE_PEER_"+peer, filepath.Join(t.TempDir(), "absent"))
	}
	var out bytes.Buffer
	args := []string{"-depsolve", binary, "-shared", t.TempDir(), "-runs", "1", "-shrink", "100", "-delay", "1ms", "-cases", "large|install-(ruby|crystal|perl)|conflicts|growth"}
	if err := run(t.Context(), args, &out, io.Discard); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"all data is generated", "set DEPSOLVE_PEER_BUNDLE", "set DEPSOLVE_PEER_SHARDS", "set DEPSOLVE_PEER_CPM",
		"| lock 7 gems | Bundler |", "for 3 levels", "| install 2 gems | scint |", "| install 2 shards | Shards |",
		"| install 2 distributions | cpm |",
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
			server: serve(http.NotFoundHandler()), project: files{"manifest": ""}, outcome: survey("result*", ""),
			states: []state{cold, warm},
			ours:   b.ours("-c", "echo same > result"), peers: []tool{{name: "peer", command: []string{"sh", "-c", peer}}},
		})
		if err != nil {
			t.Fatal(err)
		}
		timed, failure := b.report.comparisons[0].local[warm], errors.Join(b.failures...)
		switch runs := len(timed.peers["peer"]); {
		case len(timed.ours) != 2:
			t.Errorf("%s: depsolve has %d runs", peer, len(timed.ours))
		case want == "" && (failure != nil || runs != 2):
			t.Errorf("%s: got %v and %d runs", peer, failure, runs)
		case want != "" && (failure == nil || !strings.Contains(failure.Error(), want) || runs != 0):
			t.Errorf("%s: got %v and %d runs, want %q and none", peer, failure, runs, want)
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

func TestGemServerSpeaksBothProtocols(t *testing.T) {
	s := serveGems(t.TempDir())
	defer s.Close()
	for _, major := range []int{1, 2} {
		transport := s.Client().Transport.(*http.Transport).Clone()
		transport.Protocols = new(http.Protocols)
		transport.Protocols.SetHTTP1(major == 1)
		transport.Protocols.SetHTTP2(major == 2)
		defer transport.CloseIdleConnections()
		resp, err := (&http.Client{Transport: transport}).Get(s.URL)
		if err != nil || resp.Body.Close() != nil || resp.TLS == nil || resp.ProtoMajor != major {
			t.Errorf("HTTP/%d: got %+v and %v", major, resp, err)
		}
	}
}

func TestTableAndChartFollowTheMedians(t *testing.T) {
	ours := series{{Wall: 900 * time.Millisecond}, {Wall: 10 * time.Millisecond}, {Wall: 9 * time.Millisecond}}
	times := timing{ours, map[string]series{"found": {{Wall: 199 * time.Millisecond}}}}
	r := report{comparisons: []comparison{{
		job:   &job{title: "a <job>", peers: []tool{{name: "found"}, {name: "absent"}}},
		local: map[state]timing{cold: times, warm: times, noop: times},
	}}}
	var out bytes.Buffer
	r.write(&out)
	for _, want := range []string{"| found | **19x** (10.0 ms vs 199 ms) | - | **19x**", "| absent | 10.0 ms | - |"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
	var picture struct {
		Labels []string `xml:"text>tspan"`
	}
	err := xml.Unmarshal(chart(readTimes(out.String())), &picture)
	if err != nil || len(picture.Labels) != 6 || picture.Labels[0] != "19x" {
		t.Errorf("got %v and the labels %q", err, picture.Labels)
	}
}
