// Package daemon starts Debian's own servers on loopback, for tests and benchmarks. Each runs as the
// current user, with its settings and logs in a folder of its own.
package daemon

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strings"
	"time"

	"depsolve/internal/proc"
)

// ProxiedHost is 127.0.0.1 to the C library, and so to a proxy, but is not known to a client as loopback,
// for which it would go around the proxy.
const ProxiedHost = "127.1"

// Server is a running daemon.
type Server struct {
	Port int
	dir  string
	// Stop ends the daemon and waits for that.
	Stop func()
}

// Log returns what the daemon has logged so far.
func (s *Server) Log() string {
	text, _ := os.ReadFile(filepath.Join(s.dir, "log"))
	return string(text)
}

// Find returns the path of a daemon's program, or "". Debian keeps some in a folder that is only on root's PATH.
func Find(name string) string {
	scope, _ := proc.OwnScope()
	return cmp.Or(scope.LookPath(name), scope.LookPath("/usr/sbin/"+name))
}

// start runs a program with a settings file, in which $DIR and $PORT stand for its folder and port.
// It tries again if another process took the port in the meantime.
func start(dir, program, settings string, args ...string) (server *Server, err error) {
	for range 3 {
		server, err = startOnce(dir, program, settings, args)
		if err == nil {
			break
		}
	}
	return server, err
}

func startOnce(dir, program, settings string, args []string) (*Server, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	_ = listener.Close()
	server := &Server{Port: listener.Addr().(*net.TCPAddr).Port, dir: dir}
	file := filepath.Join(dir, "settings")
	settings = strings.NewReplacer("$DIR", dir, "$PORT", fmt.Sprint(server.Port)).Replace(settings)
	if err := os.WriteFile(file, []byte(settings), 0o600); err != nil {
		return nil, err
	}
	scope, _ := proc.OwnScope()
	ctx, cancel := context.WithCancel(context.Background())
	cmd := scope.In(dir).Command(ctx, cmp.Or(Find(program), program), append(args, file)...)
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		err = cmd.Run()
	}()
	server.Stop = func() {
		cancel()
		<-ended
	}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		select {
		case <-ended:
			return nil, fmt.Errorf("%s ended (%w): %s%s", program, err, &output, server.Log())
		case <-time.After(10 * time.Millisecond):
		}
		if conn, err := net.Dial("tcp", listener.Addr().String()); err == nil {
			return server, conn.Close()
		}
	}
	server.Stop()
	return nil, fmt.Errorf("%s does not listen: %s%s", program, &output, server.Log())
}

// Nginx describes a server of static files.
type Nginx struct {
	Root string
	// Certificate is a PEM file with its key. With one, the server speaks TLS and HTTP/2.
	Certificate string
	// User and Password, when User is set, are required as basic authentication.
	User, Password string
	// Rate is how many requests a second it takes, with no burst and nginx's default answer to the rest. 0 is any.
	Rate int
}

// Start runs nginx with its files in dir. It compresses what it can, and logs "PROTOCOL STATUS ENCODING PATH".
func (n Nginx) Start(dir string) (*Server, error) {
	listen, rules := "", ""
	if n.Certificate != "" {
		listen = " ssl http2"
		rules += fmt.Sprintf("ssl_certificate %[1]q; ssl_certificate_key %[1]q;\n", n.Certificate)
	}
	if n.User != "" {
		users := n.User + ":{PLAIN}" + n.Password + "\n"
		if err := os.WriteFile(filepath.Join(dir, "users"), []byte(users), 0o600); err != nil {
			return nil, err
		}
		rules += `auth_basic packages; auth_basic_user_file "$DIR/users";` + "\n"
	}
	if n.Rate > 0 {
		rules += "limit_req zone=clients;\n"
	}
	return start(dir, "nginx", fmt.Sprintf(`
daemon off; master_process off; pid "$DIR/pid"; error_log stderr crit;
events { worker_connections 1024; }
http {
  log_format short '$server_protocol $status $sent_http_content_encoding $uri';
  access_log "$DIR/log" short;
  client_body_temp_path "$DIR"; proxy_temp_path "$DIR"; fastcgi_temp_path "$DIR";
  uwsgi_temp_path "$DIR"; scgi_temp_path "$DIR";
  gzip on; gzip_types *; gzip_min_length 1;
  limit_req_zone $binary_remote_addr zone=clients:1m rate=%dr/s;
  server { listen 127.0.0.1:$PORT%s; root %q; %s }
}`, max(n.Rate, 1), listen, n.Root, rules), "-e", "stderr", "-c")
}

// Tinyproxy starts a proxy that wants a password, with its files in dir.
func Tinyproxy(dir, user, password string) (*Server, error) {
	const settings = "Listen 127.0.0.1\nPort $PORT\nLogFile \"$DIR/log\"\nLogLevel Connect\nMaxClients 200\n"
	return start(dir, "tinyproxy", settings+"BasicAuth "+user+" "+password+"\n", "-d", "-c")
}

// SSH is a running sshd that lets the current user in.
type SSH struct {
	*Server
	// URL has no path. Command is the ssh command that has the key and knows the host.
	URL, Command string
}

// SSHD starts sshd with its default limits and its files in dir.
func SSHD(dir string) (*SSH, error) {
	scope, _ := proc.OwnScope()
	keygen := scope.In(dir).Command(context.Background(), "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "key")
	if output, err := keygen.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("ssh-keygen: %w: %s", err, output)
	}
	me, err := user.Current()
	if err != nil {
		return nil, err
	}
	if os.Geteuid() == 0 {
		// As root, sshd insists on the empty folder that Debian's service would have made for it.
		if err := os.MkdirAll("/run/sshd", 0o755); err != nil {
			return nil, err
		}
	}
	server, err := start(dir, "sshd", `ListenAddress 127.0.0.1:$PORT
HostKey "$DIR/key"
AuthorizedKeysFile "$DIR/key.pub"
SetEnv "HOME=$DIR"
PidFile none
StrictModes no
PasswordAuthentication no
KbdInteractiveAuthentication no
`, "-D", "-E", filepath.Join(dir, "log"), "-f")
	if err != nil {
		return nil, err
	}
	return &SSH{
		Server: server, URL: fmt.Sprintf("ssh://%s@127.0.0.1:%d", me.Username, server.Port),
		Command: fmt.Sprintf("ssh -F none -i '%[1]s/key' -o IdentitiesOnly=yes -o BatchMode=yes -o LogLevel=ERROR "+
			"-o KexAlgorithms=curve25519-sha256 -o StrictHostKeyChecking=accept-new "+
			"-o 'UserKnownHostsFile=%[1]s/hosts'", dir),
	}, nil
}
