package main

import (
	"encoding/pem"
	"flag"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/rogpeppe/go-internal/testscript"

	"depsolve/internal/testenv/gemrepo"
)

func init() {
	scriptCommands["gemrepo"] = cmdGemrepo
	scriptCommands["serve"] = cmdServe
	scriptCommands["requests"] = cmdRequests
	scriptCommands["misbehave"] = cmdMisbehave
}

// gemrepo [-legacy|-both|-flat] DIR FILE... makes DIR a gem server with just the gems that the files
// describe (see gemrepo.Parse). It has a compact index unless a flag says otherwise; -flat writes only .gem files.
func cmdGemrepo(ts *testscript.TestScript, neg bool, args []string) {
	flags := newScriptFlags()
	legacy, both, flat := flags.Bool("legacy", false, ""), flags.Bool("both", false, ""), flags.Bool("flat", false, "")
	if flags.Parse(args) != nil || neg || flags.NArg() < 2 {
		ts.Fatalf("usage: gemrepo [-legacy|-both|-flat] DIR FILE...")
	}
	var gems []gemrepo.Gem
	for _, file := range flags.Args()[1:] {
		described, err := gemrepo.Parse(ts.ReadFile(file), os.DirFS(ts.Getenv("WORK")))
		ts.Check(err)
		gems = append(gems, described...)
	}
	switch dir := ts.MkAbs(flags.Arg(0)); {
	case *flat:
		ts.Check(gemrepo.WriteArchives(dir, gems))
	case *legacy:
		ts.Check(gemrepo.Write(dir, gems, gemrepo.Archives|gemrepo.Legacy))
	case *both:
		ts.Check(gemrepo.Write(dir, gems, gemrepo.All))
	default:
		ts.Check(gemrepo.Write(dir, gems, gemrepo.Modern))
	}
}

// scriptHosts maps a URL to its *scriptHost.
var scriptHosts sync.Map

// scriptHost is a Host that can be told to fail.
type scriptHost struct {
	gemrepo.Host
	mu     sync.Mutex
	faults []*hostFault
}

type hostFault struct {
	pattern, kind string
	left          int
}

// serve [-auth USER:PASSWORD] [-tls FILE] VAR DIR serves any folder on loopback until the script ends.
// It sets $VAR to the URL, with no final slash, and ${VAR}_HOST to the host and port.
// With -tls it speaks HTTPS, and writes its self-signed certificate to FILE.
func cmdServe(ts *testscript.TestScript, neg bool, args []string) {
	flags := newScriptFlags()
	auth, certificate := flags.String("auth", "", ""), flags.String("tls", "", "")
	if flags.Parse(args) != nil || neg || flags.NArg() != 2 {
		ts.Fatalf("usage: serve [-auth USER:PASSWORD] [-tls FILE] VAR DIR")
	}
	host := &scriptHost{Host: gemrepo.Host{Dir: ts.MkAbs(flags.Arg(1))}}
	host.User, host.Password, _ = strings.Cut(*auth, ":")
	server := httptest.NewUnstartedServer(host)
	if *certificate == "" {
		server.Start()
	} else {
		// The server would log each handshake that a client refuses.
		server.Config.ErrorLog = log.New(io.Discard, "", 0)
		server.StartTLS()
		text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
		ts.Check(os.WriteFile(ts.MkAbs(*certificate), text, 0o666))
	}
	scriptHosts.Store(server.URL, host)
	ts.Defer(server.Close)
	ts.Setenv(flags.Arg(0), server.URL)
	ts.Setenv(flags.Arg(0)+"_HOST", server.Listener.Addr().String())
}

// requests VAR prints, sorted, "PATH STATUS [RANGE]" for each request since it was last called.
func cmdRequests(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 1 {
		ts.Fatalf("usage: requests VAR")
	}
	host := findHost(ts, args[0])
	var lines []string
	for _, request := range host.Requests() {
		lines = append(lines, request.String()+"\n")
	}
	host.Reset()
	slices.Sort(lines)
	fmt.Fprint(ts.Stdout(), strings.Join(lines, ""))
}

// misbehave VAR GLOB HOW TIMES makes the next TIMES requests for paths that match GLOB fail. HOW is a status
// code, "reset", "stall", "cut" or "login". TIMES 0 ends it. Retries and timeouts are made short.
func cmdMisbehave(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 4 {
		ts.Fatalf("usage: misbehave VAR GLOB HOW TIMES")
	}
	times, err := strconv.Atoi(args[3])
	ts.Check(err)
	ts.Setenv("DEPSOLVE_RETRY_WAIT", "1ms")
	if args[2] == "stall" {
		ts.Setenv("DEPSOLVE_TIMEOUT", "500ms")
	}
	host := findHost(ts, args[0])
	host.mu.Lock()
	defer host.mu.Unlock()
	host.faults = slices.DeleteFunc(host.faults, func(f *hostFault) bool { return f.pattern == args[1] })
	host.faults = append(host.faults, &hostFault{args[1], args[2], times})
}

func (h *scriptHost) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch kind := h.nextFault(r.URL.Path); kind {
	case "":
		h.Host.ServeHTTP(w, r)
	case "reset":
		panic(http.ErrAbortHandler)
	case "stall":
		<-r.Context().Done()
	case "cut":
		w.Header().Set("Content-Length", "1000")
		fmt.Fprint(w, "---\n")
	case "login":
		fmt.Fprint(w, "<!DOCTYPE html><title>Sign in</title>")
	default:
		status, _ := strconv.Atoi(kind)
		w.Header().Set("Retry-After", "0")
		w.WriteHeader(status)
	}
}

func (h *scriptHost) nextFault(urlPath string) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, f := range h.faults {
		if matched, _ := path.Match(f.pattern, urlPath); matched && f.left > 0 {
			f.left--
			return f.kind
		}
	}
	return ""
}

func findHost(ts *testscript.TestScript, variable string) *scriptHost {
	host, ok := scriptHosts.Load(ts.Getenv(variable))
	if !ok {
		ts.Fatalf("$%s is not a folder that is being served", variable)
	}
	return host.(*scriptHost)
}

func newScriptFlags() *flag.FlagSet {
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	return flags
}
