package git

import (
	"errors"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/source/vcs"
	"depsolve/internal/throttle"
	"depsolve/internal/web"
)

// How a fetch can fail. Any other failure is taken for damage to the repository fetched into.
var (
	errDeclined    = errors.New("the remote declined the request") // no such ref, or no shallow fetches
	errUnreadable  = errors.New("the remote cannot be read")
	errUnreachable = errors.New("there is no connection to the remote")
	errDenied      = errors.New("the remote wants credentials")
	errForbidden   = errors.New("the remote accepted the connection, but denied access")
	errTransient   = errors.New("the transfer was interrupted")
	errOverloaded  = errors.New("the remote is busy")
	errProxyLogin  = errors.New("the proxy wants credentials")
	errPlainProxy  = errors.New("the proxy does not speak TLS")
	errUntrusted   = errors.New("the remote's certificate is not trusted")
	errHostKey     = errors.New("the remote's SSH key is not known")
	errNoRoom      = errors.New("the fetch cannot be written to disk")
	errSHA256      = errors.New("it is a SHA-256 repository, and depsolve reads only SHA-1 ones")
)

// failure is a fetcher's own words, classed as one of the errors above or as none.
type failure struct {
	class error
	text  string
}

func (f *failure) Error() string { return f.text }
func (f *failure) Unwrap() error { return f.class }

// ErrFetch matches every failure of a fetch.
var ErrFetch = errors.New("the fetch failed")

func (f *failure) Is(target error) bool { return target == ErrFetch }

// phrases are the words of git, curl, ssh and go-git for each class, in lower case. The first class that fits counts.
var phrases = []struct {
	class error
	words []string
}{
	{errSHA256, []string{"mismatched algorithms", "unknown object format", "sha256 repositor"}},
	// Git does not say why it could not write its configuration.
	{errNoRoom, []string{"no space left", "disk quota exceeded", "failed to write new configuration file"}},
	{errDeclined, []string{
		"couldn't find remote ref", "not our ref", "unadvertised object", "does not support shallow", "invalid refspec",
		"cannot obtain needed object", "only differ in casing",
	}},
	{errProxyLogin, []string{"code 407", "response 407", "error: 407", "answered 407", "code: 407"}},
	{errPlainProxy, []string{"proxy speaks plain http"}},
	{errUntrusted, []string{"certificate verif", "certificate problem", "certificate subject name", "x509: "}},
	{errHostKey, []string{"host key verification failed", "knownhosts: "}},
	{errOverloaded, []string{
		"error: 429", "error: 502", "error: 503", "error: 504", "code: 429", "code: 502", "code: 503", "code: 504",
		"error: 509", "error: 52", "code: 509", "code: 52",
		"connection reset", "empty reply", "_exchange_identification", "banner exchange", "handshake failed: eof",
		"too many requests", "too many connections", "too many concurrent", "connection closed by",
	}},
	{errForbidden, []string{"rpc failed; http 403"}},
	{errDenied, []string{
		"authentication failed", "could not read username", "could not read password", "permission denied (",
		"error: 401", "error: 403", "repository not found", "unable to authenticate", "authentication failures",
	}},
	{errTransient, []string{
		"error: 5", "code: 5", "early eof", "rpc failed", "hung up", "unexpected disconnect", "too slow",
		"transfer closed", "timed out",
	}},
	{errUnreachable, []string{"could not resolve", "failed to connect", "connection refused", "unable to look up"}},
	{errUnreadable, []string{
		"unable to access", "could not read from remote", "unable to connect", "' not found", "does not exist",
		"not allowed", "remote error", "remote helper", "is this a git repository", "bad line length", "redirect",
	}},
}

// classify returns the class of a failure by its words, or nil.
func classify(output string) error {
	output = strings.ToLower(output)
	for _, kind := range phrases {
		if slices.ContainsFunc(kind.words, func(words string) bool { return strings.Contains(output, words) }) {
			return kind.class
		}
	}
	return nil
}

// final has the classes after which no other kind of fetch would do better.
var final = []error{
	errUnreachable, errDenied, errProxyLogin, errPlainProxy, errUntrusted, errHostKey, errSHA256, errNoRoom,
}

const loginRemedy = "if the repository exists, give git a credential helper, an SSH key or an insteadOf rule for it; " +
	"GIT_TERMINAL_PROMPT=1 lets git ask"

var remedies = map[error]string{
	errDenied:    loginRemedy,
	errForbidden: loginRemedy,
	errProxyLogin: "the proxy wants credentials: put them in https_proxy or git's http.proxy, " +
		"as USER:PASSWORD@ before the host",
	errPlainProxy: "most proxies speak plain HTTP, even for https sites, so begin this one's address with http://",
	errUntrusted: "if the certificate comes from a private authority, set git's http.sslCAInfo to its PEM file; " +
		"it must list the host as a subjectAltName",
	errHostKey: "connect once with ssh to check and accept the host's key",
	errNoRoom:  "the cache's disk seems to have no space left; free some, or name another folder in DEPSOLVE_CACHE_DIR",
	errSHA256:  "use a SHA-1 copy of the repository, or check it out with git and depend on it by path",
}

func classOf(err error) (class error, isFailure bool) {
	if failed, ok := errors.AsType[*failure](err); ok {
		return failed.class, true
	}
	return nil, false
}

// worthAnotherWay reports whether a fetch of another kind could succeed. Servers refuse a shallow
// fetch, or one by a commit's id, in words of their own, so only failures that are known to be final are not.
func worthAnotherWay(err error) bool {
	class, isFailure := classOf(err)
	return isFailure && !slices.Contains(final, class)
}

// outcomeOf says whether a transfer is worth repeating. One that has another way to fall back on is repeated
// only for a busy server, which that other way would load even more.
func outcomeOf(err error, hasFallback bool) throttle.Outcome {
	outcome := throttle.Outcome{Result: throttle.Failed, Err: err}
	switch {
	case err == nil, errors.Is(err, errDeclined):
		outcome.Result = throttle.Answered
	case errors.Is(err, errOverloaded):
		outcome.Result = throttle.Overloaded
	case errors.Is(err, errTransient) && !hasFallback:
		outcome.Result = throttle.Transient
	}
	return outcome
}

// explain names the repository in a fetcher's failure, and adds the remedy.
func (r *Repo) explain(err error) error {
	class, isFailure := classOf(err)
	if !isFailure {
		return err
	}
	explained := fault.Outside("cannot fetch %s: %w", r.shown, err)
	if errors.Is(err, errSHA256) {
		explained = fault.Outside("cannot fetch %s: %w", r.shown, &failure{errSHA256, errSHA256.Error()})
	}
	explained.Hint = remedies[class]
	if !vcs.IsLocal(r.url) && !errors.Is(err, errSHA256) && !errors.Is(err, errNoRoom) {
		explained.Hint = web.WithDoctor(explained.Hint)
	}
	return explained
}
