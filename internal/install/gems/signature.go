package gems

import (
	"context"
	"errors"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/proc"
)

// ErrUntrusted is in the chain of the error for a gem that the trust policy does not allow.
var ErrUntrusted = errors.New("the trust policy does not allow it")

var trustPolicies = []string{"NoSecurity", "AlmostNoSecurity", "LowSecurity", "MediumSecurity", "HighSecurity"}

// verifyScript leaves signatures to RubyGems, which has the user's trusted certificates.
const verifyScript = `require "rubygems/package"
require "rubygems/security"
begin
  Gem::Package.new(ARGV[0], Gem::Security::Policies.fetch(ARGV[1])).verify
rescue Gem::Exception => e
  abort e.message
end`

// checkSignature applies the setting trust-policy to an archive.
func (in *installation) checkSignature(ctx context.Context, g *gem, u *unpacked) error {
	policy := in.Config.String("trust-policy")
	switch {
	case policy == "" || policy == "NoSecurity":
		return nil
	case !slices.Contains(trustPolicies, policy):
		return fault.Input("%s sets trust-policy to %s, which is not a known policy",
			in.Config.Origin("trust-policy"), policy).
			WithHint("use one of %s", strings.Join(trustPolicies, ", "))
	case in.ruby.Executable == "":
		return fault.Outside("the signature of %s has to be verified, and %w", g, rubyhost.ErrNoRuby)
	}
	cmd := in.Host.Scope().Command(ctx, in.ruby.Executable, "-e", verifyScript, u.archivePath(), policy)
	if said, err := cmd.CombinedOutput(); err != nil {
		return fault.Outside("cannot install %s: %w: %s", g, ErrUntrusted, proc.Tail(said, 3)).
			WithHint("trust its author with `gem cert --add`, or set a lower trust-policy than %s", policy)
	}
	return nil
}
