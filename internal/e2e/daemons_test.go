//go:build linux

package e2e

import (
	"encoding/json"
	"fmt"
	"net/http/cgi"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/doctor"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/daemon"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/vcsrepo"
)

const serverPassword, proxyPassword = "s3cr3t-w0rd", "pr0xy-w0rd"

func needDaemon(t *testing.T, program string) {
	t.Helper()
	if daemon.Find(program) == "" {
		testenv.Tool(t, program)
	}
}

func startNginx(t *testing.T, settings daemon.Nginx) *daemon.Server {
	needDaemon(t, "nginx")
	server, err := settings.Start(t.TempDir())
	must(t, err)
	t.Cleanup(server.Stop)
	return server
}

func startProxy(t *testing.T) (server *daemon.Server, address string) {
	needDaemon(t, "tinyproxy")
	server, err := daemon.Tinyproxy(t.TempDir(), "worker", proxyPassword)
	must(t, err)
	t.Cleanup(server.Stop)
	return server, fmt.Sprint("127.0.0.1:", server.Port)
}

func logHas(t *testing.T, server *daemon.Server, lines ...string) {
	t.Helper()
	for _, line := range lines {
		if !eventually(func() bool { return strings.Contains(server.Log(), line) }) {
			t.Errorf("the server's log lacks %q:\n%.2000s", line, server.Log())
		}
	}
}

// The settings are those of a machine that was set up for Ruby, and they serve Perl too.
func TestNginxWithTLSAndAPasswordBehindAProxy(t *testing.T) {
	t.Parallel()
	for _, e := range []*ecosystem{ruby, perl} {
		t.Run(e.name, func(t *testing.T) {
			t.Parallel()
			w, certificate := newWorld(t, e), daemon.Certificate{NegativeSerial: true}.Write(t)
			nginx := startNginx(t,
				daemon.Nginx{Root: e.published(t), Certificate: certificate, User: "me", Password: serverPassword})
			proxy, address := startProxy(t)
			url := fmt.Sprintf("https://me:%s@%s:%d", serverPassword, daemon.ProxiedHost, nginx.Port)
			w.write(e.manifest, e.header(url)+e.declare("water", ""))

			w.env = []string{"https_proxy", "http_proxy=http://" + address}
			w.run("lock").exits(3).says("proxy answered 407", `credentials in \$http_proxy`, "depsolve doctor")
			w.env = append(w.env, "HTTP_PROXY_USER=worker", "HTTP_PROXY_PASS="+proxyPassword)
			w.run("doctor").exits(3).lacks(serverPassword+"|"+proxyPassword).
				says(`fail .*unknown authority`, `proxy credentials: .*, from \$HTTP_PROXY_USER`,
					"hint: .*set SSL_CERT_FILE to")

			w.env = []string{"https_proxy", "http_proxy"}
			w.write("../home/.gemrc",
				fmt.Sprintf("http_proxy: http://worker:%s@%s\n:ssl_ca_cert: %s\n", proxyPassword, address, certificate))
			w.succeed("install")
			w.locksVersion("1.1.0")
			logHas(t, proxy, "CONNECT "+daemon.ProxiedHost)
			logHas(t, nginx, "HTTP/2.0 200 gzip", "HTTP/2.0 200 - ")
			w.succeed("doctor").lacks(serverPassword+"|"+proxyPassword).says(
				"credentials: a user and a password, from the ",
				"proxy: http://"+address+", from .*gemrc", "trust: .*certificate.pem, from .*gemrc",
				"ok +"+e.name+`: \d`, "ok +cache")
		})
	}
}

func TestHTTPSProxyThatSpeaksPlainHTTP(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		_, address := startProxy(t)
		url := "https://" + daemon.ProxiedHost + ":1"
		w.write(e.manifest, e.header(url)+strings.ReplaceAll(e.declare("water", ""), forge, url))
		w.env = []string{"no_proxy", "https_proxy=https://" + address}
		w.run("lock").exits(3).says("speaks plain HTTP, not TLS", "with http://")
	})
}

func TestNginxWithARateLimit(t *testing.T) {
	t.Parallel()
	w, dir := newWorld(t, ruby), t.TempDir()
	var gems []gemrepo.Gem
	var declared string
	for i := range 60 {
		gems = append(gems, gemrepo.Gem{Name: fmt.Sprint("leaf", i), Version: "1.0"})
		declared += ruby.declare(gems[i].Name, "")
	}
	must(t, gemrepo.Write(dir, gems, gemrepo.Modern))
	certificate := daemon.Certificate{}.Write(t)
	nginx := startNginx(t, daemon.Nginx{Root: dir, Certificate: certificate, Rate: 100})
	w.write(w.manifest, ruby.header(fmt.Sprint("https://127.0.0.1:", nginx.Port))+declared)
	w.env = []string{"DEPSOLVE_RETRY_WAIT", "SSL_CERT_FILE=" + certificate}
	w.succeed("lock").says("60 packages")
	logHas(t, nginx, " 503 ")
	w.succeed("doctor", "--offline").says("skip +gem server", `pace: \d+ requests at once`)
}

// shardsAt makes n repositories in dir, and has the project depend on the branch of each, at base.
func (w *world) shardsAt(dir, base string, n int) {
	text := w.header("")
	for i := range n {
		name := fmt.Sprint("leaf", i)
		repo := vcsrepo.Git(filepath.Join(dir, name))
		repo.Commit(vcsrepo.Files{"shard.yml": "name: " + name + "\nversion: 1.0.0\n"})
		must(w.t, repo.Err())
		text += fmt.Sprintf("  %s:\n    git: %s/%s\n    branch: main\n", name, base, name)
	}
	w.write(w.manifest, text)
}

func TestSSHDWithItsDefaultLimits(t *testing.T) {
	t.Parallel()
	needDaemon(t, "sshd")
	testenv.Tool(t, "ssh")
	w, dir := newWorld(t, crystal), t.TempDir()
	sshd, err := daemon.SSHD(t.TempDir())
	must(t, err)
	t.Cleanup(sshd.Stop)
	// From the eleventh login that is under way, sshd drops some at random.
	w.shardsAt(dir, sshd.URL+dir, 24)
	w.env = []string{"DEPSOLVE_RETRY_WAIT", "GIT_SSH_COMMAND=" + sshd.Command}
	w.succeed("install", "--jobs", "24").says("24 packages")
	if logins := strings.Count(sshd.Log(), "Accepted publickey"); logins != 24 {
		t.Errorf("%d logins for 24 repositories", logins)
	}
}

func TestShardOnABranchIsFetchedWithoutHistory(t *testing.T) {
	t.Parallel()
	w, dir := newWorld(t, crystal), t.TempDir()
	w.shardsAt(dir, dir, 1)
	w.succeed("install", "--verbose").says("git-shallow").lacks("branches and tags")
}

func TestGitHTTPBackendBehindAProxy(t *testing.T) {
	t.Parallel()
	w, dir := newWorld(t, crystal), t.TempDir()
	backend := httptest.NewServer(&cgi.Handler{
		Path: testenv.Tool(t, "git"), Args: []string{"http-backend"},
		Env: []string{"GIT_PROJECT_ROOT=" + dir, "GIT_HTTP_EXPORT_ALL=1"},
	})
	defer backend.Close()
	proxy, address := startProxy(t)
	w.shardsAt(dir, "https://forge.test", 1)
	w.write("../gitconfig", fmt.Sprintf(
		"[url %q]\ninsteadOf = https://forge.test\n[credential]\nhelper = \"!echo password=%s\"\n",
		backend.URL, serverPassword))
	w.env = []string{"no_proxy", "http_proxy=http://" + address}
	w.run("lock").exits(3).says("407", "proxy wants credentials", "depsolve doctor")

	w.write("../gitconfig", w.read("../gitconfig")+fmt.Sprintf("[http %q]\nproxy = worker:%s@%s\n", backend.URL,
		proxyPassword, address))
	w.succeed("install")
	logHas(t, proxy, "git-upload-pack")
	var report doctor.Report
	must(t, json.Unmarshal(w.succeed("doctor", "--json").lacks(serverPassword+"|"+proxyPassword).output.Bytes(),
		&report))
	want := fmt.Sprintf(
		"[{mirror %s/leaf0 %[2]s} {credentials what a helper program gives %[2]s} {proxy http://%s %[2]s}]",
		backend.URL, filepath.Join(w.root, "gitconfig"), address)
	if got := fmt.Sprint(report.Checks[0].Settings); got != want || !report.OK {
		t.Errorf("the settings are %s, want %s", got, want)
	}
}
