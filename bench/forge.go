package main

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"sync"
)

// forge serves the repositories under a folder by git's smart HTTP protocol.
// It remembers its answers, because a real forge does not work on the client's processors.
type forge struct {
	dir     string
	answers sync.Map // question to []byte
}

type question struct {
	repository, protocol, body string
	advertise                  bool
}

func (f *forge) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	q := question{protocol: r.Header.Get("Git-Protocol")}
	asked := strings.TrimSuffix(path.Clean(r.URL.Path), "/git-upload-pack")
	q.repository, q.advertise = strings.CutSuffix(asked, "/info/refs")
	body, err := requestBody(r)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	q.body = string(body)
	answer, err := f.answer(q)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	kind := "result"
	if q.advertise {
		kind = "advertisement"
	}
	w.Header().Set("Content-Type", "application/x-git-upload-pack-"+kind)
	_, _ = w.Write(answer) // a client may hang up
}

func requestBody(r *http.Request) ([]byte, error) {
	if r.Header.Get("Content-Encoding") != "gzip" {
		return io.ReadAll(r.Body)
	}
	unpacked, err := gzip.NewReader(r.Body)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(unpacked)
}

func (f *forge) answer(q question) ([]byte, error) {
	if known, ok := f.answers.Load(q); ok {
		return known.([]byte), nil
	}
	var out bytes.Buffer
	args := []string{"upload-pack", "--stateless-rpc"}
	if q.advertise {
		args = append(args, "--advertise-refs")
		if !strings.Contains(q.protocol, "version=2") {
			out.WriteString("001e# service=git-upload-pack\n0000")
		}
	}
	cmd := exec.Command("git", append(args, filepath.Join(f.dir, filepath.FromSlash(q.repository)))...)
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "GIT_PROTOCOL=" + q.protocol, "GIT_CONFIG_NOSYSTEM=1"}
	cmd.Stdin, cmd.Stdout = strings.NewReader(q.body), &out
	if err := cmd.Run(); err != nil {
		return nil, err
	}
	f.answers.Store(q, out.Bytes())
	return out.Bytes(), nil
}
