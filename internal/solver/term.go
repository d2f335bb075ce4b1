package solver

// Term is a statement about one package. A positive term says that the package is chosen at
// one of Versions. A negative one says that it is not: it is at another version, or absent.
type Term struct {
	Package  Package
	Versions Set
	Positive bool
}

func (t Term) not() Term {
	t.Positive = !t.Positive
	return t
}

// always reports whether t holds whatever is chosen.
func (t Term) always() bool { return !t.Positive && t.Versions.Empty() }

// never reports whether t cannot hold.
func (t Term) never() bool { return t.Positive && t.Versions.Empty() }

// and returns the term that holds when both t and u do. They are about the same package.
func (t Term) and(u Term) Term {
	switch {
	case t.Positive && u.Positive:
		return Term{t.Package, t.Versions.Intersect(u.Versions), true}
	case t.Positive:
		return Term{t.Package, t.Versions.Minus(u.Versions), true}
	case u.Positive:
		return Term{t.Package, u.Versions.Minus(t.Versions), true}
	}
	return Term{t.Package, t.Versions.Union(u.Versions), false}
}

// implies reports whether u holds whenever t does.
func (t Term) implies(u Term) bool {
	switch {
	case t.Positive && u.Positive:
		return t.Versions.Subset(u.Versions)
	case t.Positive:
		return t.Versions.Disjoint(u.Versions)
	case u.Positive:
		return false
	}
	return u.Versions.Subset(t.Versions)
}
