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
	likeliest := []string{strings.TrimPrefix(s.head, "refs/heads/"), "main", "master"}
	for _, branch := range slices.Concat(likeliest, refs.Branches) {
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
		found, err := r.resolve(ctx, rev, rev.fullName())
		return found.commit, err
	})
}

// ResolveLoosely is Resolve as `git rev-parse` has it, which is what Bundler locks: a branch stands in for
// a tag of its name and the reverse, and an annotated tag gives its own id. Checkout takes such an id.
func (r *Repo) ResolveLoosely(ctx context.Context, rev Rev) (string, error) {
	names := []string{rev.fullName()}
	if (rev.Tag == "") != (rev.Branch == "") {
		names = append(names, Rev{Tag: rev.Branch, Branch: rev.Tag}.fullName())
	}
	return locked(r, true, func() (string, error) {
		found, err := r.resolve(ctx, rev, names...)
		return cmp.Or(found.object, found.commit), err
	})
}

// target is what a name stands for. The zero value is nothing.
type target struct {
	commit string
	// object is what a ref points at: the commit, or an annotated tag that leads to it. It is empty without a ref.
	object string
}

// resolve finds rev.Ref, or without one the first of the full names that the remote has.
func (r *Repo) resolve(ctx context.Context, rev Rev, names ...string) (target, error) {
	if rev.Ref != "" {
		return r.resolveRef(ctx, rev.Ref)
	}
	found, err := r.current(ctx, names, names)
	if found.commit == "" && err == nil {
		err = r.missing(rev.String())
	}
	return found, err
}

// current returns what a ref stands for now. It tries to fetch each of alone by itself,
// and otherwise looks for the full names in the mirror.
func (r *Repo) current(ctx context.Context, alone, names []string) (target, error) {
	if r.client.opts.Offline {
		return r.lookup(slices.Concat(names, alone)...)
	}
	for _, name := range alone {
		err := r.fetchAlone(ctx, name)
		if errors.Is(err, errDeclined) {
			continue
		} else if err != nil {
			return target{}, err
		}
		if found, err := r.shallow.target(name); found.commit != "" || err != nil {
			return found, err
		}
	}
	if err := r.update(ctx); err != nil {
		return target{}, err
	}
	return r.mirror.target(names...)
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
func (r *Repo) lookup(names ...string) (target, error) {
	found, err := r.mirror.target(names...)
	outcome, tried := r.fetched[everyBranchAndTag]
	if mirrorIsCurrent := tried && outcome == nil; found.commit != "" || err != nil || mirrorIsCurrent {
		return found, err
	}
	return r.shallow.target(names...)
}

func (r *Repo) cachedTag(tag string) (string, error) {
	found, err := r.lookup("refs/tags/" + tag)
	return found.commit, err
}

// CachedTag returns the commit that a tag had when it was last fetched, if it ever was.
func (r *Repo) CachedTag(tag string) (string, bool) {
	commit, _ := locked(r, false, func() (string, error) { return r.cachedTag(tag) })
	return commit, commit != ""
}

// LockedTag is Resolve for a tag that a lock names: it takes the cache's word if it can, and
// with no mirror fetches that tag alone.
func (r *Repo) LockedTag(ctx context.Context, tag string) (string, error) {
	return locked(r, true, func() (string, error) {
		return r.search(Rev{Tag: tag}.String(), func() (string, error) { return r.cachedTag(tag) },
			func() error { return r.fetchAlone(ctx, "refs/tags/"+tag) },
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

func (r *Repo) resolveRef(ctx context.Context, ref string) (found target, err error) {
	id := strings.ToLower(ref)
	switch steps := strings.IndexAny(ref, "~^"); {
	case steps > 0:
		found.commit, err = r.resolveSteps(ctx, ref[:steps], ref[steps:])
	case IsCommitID(id):
		found.commit, err = r.ensure(ctx, id)
	case len(id) >= minShortID && isHex(id):
		found, err = r.resolveShortID(ctx, ref)
	default:
		found, err = r.resolveName(ctx, ref)
	}
	if found.commit == "" && err == nil {
		err = r.missing(Rev{Ref: ref}.String())
	}
	return found, err
}

// resolveShortID needs the mirror, since no server looks up a part of an id.
func (r *Repo) resolveShortID(ctx context.Context, ref string) (target, error) {
	expand := func() (string, error) { return r.expand(strings.ToLower(ref)) }
	// Seven hex digits or more are hardly a name, so a cached commit will do.
	if len(ref) >= 7 {
		if commit, err := expand(); commit != "" || err != nil {
			return target{commit: commit}, err
		}
	}
	found, err := r.current(ctx, nil, []string{"refs/tags/" + ref, "refs/heads/" + ref})
	if found.commit != "" || err != nil {
		return found, err
	}
	commit, err := r.search(Rev{Ref: ref}.String(), expand, func() error { return r.fetchEveryRef(ctx) })
	return target{commit: commit}, err
}

func (r *Repo) resolveName(ctx context.Context, ref string) (target, error) {
	full := "refs/" + strings.TrimPrefix(ref, "refs/")
	if ref == "HEAD" {
		full = ref
	}
	names := []string{"refs/tags/" + ref, "refs/heads/" + ref}
	isMirrored := full == "HEAD" || strings.HasPrefix(full, "refs/heads/") || strings.HasPrefix(full, "refs/tags/")
	if isMirrored {
		names = append(names, full)
	}
	found, err := r.current(ctx, []string{ref}, names)
	if found.commit != "" || err != nil || isMirrored {
		return found, err
	}
	if err := r.fetchInto(ctx, r.mirror, full); errors.Is(err, errDeclined) {
		return target{}, nil
	} else if err != nil {
		return target{}, err
	}
	return r.lookup(full)
}

func (r *Repo) resolveSteps(ctx context.Context, start, steps string) (string, error) {
	if err := r.update(ctx); err != nil {
		return "", err
	}
	found, err := r.resolveRef(ctx, start)
	if err != nil {
		return "", err
	}
	if ok, _ := r.mirror.open(); ok {
		mirror := &gogit.Repository{Storer: r.mirror.objects}
		if hash, err := mirror.ResolveRevision(plumbing.Revision(found.commit + steps)); err == nil {
			return hash.String(), nil
		}
	}
	return "", nil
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
	return r.search("commit "+id, func() (string, error) { return r.expand(id) },
		func() error { return r.fetchAlone(ctx, id) },
		func() error { return r.update(ctx) },
		func() error { return r.tryToFetch(ctx, r.mirror, id) },
		func() error { return r.fetchEveryRef(ctx) })
}
