package git

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	gogit "github.com/go-git/go-git/v5"
	"github.com/go-git/go-git/v5/plumbing"

	"depsolve/internal/fault"
)

const minShortID = 4

// Rev names a commit as a manifest does. The first field that is set counts.
// The zero value is the remote's default branch.
type Rev struct {
	// Ref is a full or short commit id, a tag, a branch or a full name such as
	// refs/pull/7/head, and may end in steps such as ~2.
	Ref    string
	Tag    string
	Branch string
}

func (v Rev) String() string {
	switch {
	case v.Ref != "" && isHex(v.Ref):
		return "commit " + v.Ref
	case v.Ref != "":
		return "ref " + v.Ref
	case v.Tag != "":
		return "tag " + v.Tag
	case v.Branch != "":
		return "branch " + v.Branch
	}
	return "the default branch"
}

// Refs are the names that a repository offers.
type Refs struct {
	Tags     []string // sorted
	Branches []string // sorted
	// DefaultBranch is empty if the remote's HEAD is on no branch.
	DefaultBranch string
}

// Refs fetches the mirror and lists it. Offline it lists the mirror as it is.
func (r *Repo) Refs(ctx context.Context) (*Refs, error) {
	return locked(r, true, func() (*Refs, error) {
		if err := r.update(ctx); err != nil {
			return nil, err
		}
		return r.list()
	})
}

// CachedRefs lists the mirror as it is, if there is one.
func (r *Repo) CachedRefs() (*Refs, bool) {
	refs, err := locked(r, false, r.list)
	return refs, err == nil
}

func (r *Repo) list() (*Refs, error) {
	s := r.mirror
	if ok, err := s.open(); err != nil {
		return nil, err
	} else if !ok {
		return nil, r.missing("the list of tags and branches")
	}
	refs := &Refs{}
	for name := range s.refs {
		if tag, ok := strings.CutPrefix(name, "refs/tags/"); ok {
			refs.Tags = append(refs.Tags, tag)
		} else if branch, ok := strings.CutPrefix(name, "refs/heads/"); ok {
			refs.Branches = append(refs.Branches, branch)
		}
	}
	slices.Sort(refs.Tags)
	slices.Sort(refs.Branches)
	// A fetch gives the commit of the remote's HEAD but not its name, so that is found by the commit.
	for _, branch := range slices.Concat([]string{strings.TrimPrefix(s.head, "refs/heads/"), "main", "master"}, refs.Branches) {
		if hash, ok := s.refs["refs/heads/"+branch]; ok && hash == s.refs["HEAD"] {
			refs.DefaultBranch = branch
			break
		}
	}
	return refs, nil
}

// Resolve returns the full id of the commit that rev names now.
// A commit id that is in the cache costs no fetch.
func (r *Repo) Resolve(ctx context.Context, rev Rev) (string, error) {
	return locked(r, true, func() (string, error) {
		if rev.Ref != "" {
			return r.resolveRef(ctx, rev.Ref)
		}
		if err := r.update(ctx); err != nil {
			return "", err
		}
		commit, err := r.lookup(rev.fullName())
		if commit == "" && err == nil {
			err = r.missing(rev.String())
		}
		return commit, err
	})
}

// ResolveLoosely is Resolve as `git rev-parse` has it, which is what Bundler locks: a branch stands in for
// a tag of its name and the reverse, and an annotated tag gives its own id. Checkout takes such an id.
func (r *Repo) ResolveLoosely(ctx context.Context, rev Rev) (string, error) {
	commit, err := r.Resolve(ctx, rev)
	if fault.KindOf(err) == fault.KindUnmet && rev.Ref == "" && (rev.Tag == "") != (rev.Branch == "") {
		if other, errOther := r.Resolve(ctx, Rev{Tag: rev.Branch, Branch: rev.Tag}); errOther == nil {
			commit, err = other, nil
		}
	}
	if err != nil {
		return "", err
	}
	name := "refs/tags/" + strings.TrimPrefix(cmp.Or(rev.Ref, rev.Tag, rev.Branch), "refs/tags/")
	return locked(r, false, func() (string, error) {
		for _, s := range [...]*store{r.mirror, r.shallow} {
			if tagged, err := s.lookup(name); err != nil {
				return "", err
			} else if tagged == commit {
				return s.refs[name].String(), nil
			}
		}
		return commit, nil
	})
}

func (v Rev) fullName() string {
	switch {
	case v.Tag != "":
		return "refs/tags/" + v.Tag
	case v.Branch != "":
		return "refs/heads/" + v.Branch
	}
	return "HEAD"
}

// lookup asks the mirror, and the shallow repository unless the mirror is known to be current.
func (r *Repo) lookup(names ...string) (string, error) {
	commit, err := r.mirror.lookup(names...)
	if outcome, tried := r.fetched[everyBranchAndTag]; commit != "" || err != nil || tried && outcome == nil {
		return commit, err
	}
	return r.shallow.lookup(names...)
}

// CachedTag returns the commit that a tag had when it was last fetched, if it ever was.
func (r *Repo) CachedTag(tag string) (string, bool) {
	commit, _ := locked(r, false, func() (string, error) { return r.lookup("refs/tags/" + tag) })
	return commit, commit != ""
}

// LockedTag is Resolve for a tag that a lock names: it takes the cache's word if it can, and
// with no mirror fetches that tag alone.
func (r *Repo) LockedTag(ctx context.Context, tag string) (string, error) {
	name := "refs/tags/" + tag
	return locked(r, true, func() (string, error) {
		return r.search(Rev{Tag: tag}.String(), func() (string, error) { return r.lookup(name) },
			func() error { return r.fetchAlone(ctx, name, name) },
			func() error { return r.update(ctx) })
	})
}

// search looks for a commit, and again after each of the fetches until it is found.
func (r *Repo) search(what string, find func() (string, error), fetches ...func() error) (string, error) {
	for i := 0; ; i++ {
		if commit, err := find(); commit != "" || err != nil {
			return commit, err
		}
		if i == len(fetches) {
			return "", r.missing(what)
		}
		if err := fetches[i](); err != nil && !errors.Is(err, errDeclined) {
			return "", err
		}
	}
}

func (r *Repo) resolveRef(ctx context.Context, ref string) (string, error) {
	what := Rev{Ref: ref}.String()
	if i := strings.IndexAny(ref, "~^"); i > 0 {
		return r.resolveSteps(ctx, ref[:i], ref[i:])
	}
	id := strings.ToLower(ref)
	if IsCommitID(id) {
		return r.ensure(ctx, id)
	}
	// Seven hex digits or more are hardly a name, so a cached commit will do.
	if len(id) >= 7 && isHex(id) {
		if commit, err := r.expand(id); commit != "" || err != nil {
			return commit, err
		}
	}
	if err := r.update(ctx); err != nil {
		return "", err
	}
	commit, err := r.lookup("refs/tags/"+ref, "refs/heads/"+ref)
	if commit != "" || err != nil {
		return commit, err
	}
	if len(id) >= minShortID && isHex(id) {
		return r.search(what, func() (string, error) { return r.expand(id) }, func() error { return r.fetchEveryRef(ctx) })
	}
	name := ref
	if ref != "HEAD" {
		name = "refs/" + strings.TrimPrefix(ref, "refs/")
	}
	if name != "HEAD" && !strings.HasPrefix(name, "refs/heads/") && !strings.HasPrefix(name, "refs/tags/") {
		if err := r.fetchInto(ctx, r.mirror, name, name); errors.Is(err, errDeclined) {
			return "", r.missing(what)
		} else if err != nil {
			return "", err
		}
	}
	return r.search(what, func() (string, error) { return r.lookup(name) })
}

func (r *Repo) resolveSteps(ctx context.Context, start, steps string) (string, error) {
	if err := r.update(ctx); err != nil {
		return "", err
	}
	commit, err := r.resolveRef(ctx, start)
	if err != nil {
		return "", err
	}
	if ok, _ := r.mirror.open(); ok {
		if hash, err := (&gogit.Repository{Storer: r.mirror.objects}).ResolveRevision(plumbing.Revision(commit + steps)); err == nil {
			return hash.String(), nil
		}
	}
	return "", r.missing("ref " + start + steps)
}

// expand returns the one cached commit whose id starts with id, or "".
func (r *Repo) expand(id string) (string, error) {
	for _, s := range [...]*store{r.mirror, r.shallow} {
		switch commits, err := s.expand(id); {
		case err != nil:
			return "", err
		case len(commits) > 1:
			return "", fault.Unmet("commit %s is ambiguous in %s", id, r.shown).WithHint("give more of its digits")
		case len(commits) == 1:
			return commits[0], nil
		}
	}
	return "", nil
}

// ensure brings a commit into the cache by the cheapest fetch that the remote allows,
// whether or not a branch still leads to it.
func (r *Repo) ensure(ctx context.Context, id string) (string, error) {
	if !IsCommitID(id) {
		return "", fault.Input("%q is not a full commit id of %s", id, r.shown)
	}
	keep := "refs/depsolve/commits/" + id
	return r.search("commit "+id, func() (string, error) { return r.expand(id) },
		func() error { return r.fetchAlone(ctx, id, keep) },
		func() error { return r.update(ctx) },
		func() error { return r.fetchInto(ctx, r.mirror, id, keep) },
		func() error { return r.fetchEveryRef(ctx) })
}
