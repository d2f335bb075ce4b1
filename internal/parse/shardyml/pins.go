package shardyml

// Pins is a shard.lock or a .shards.info, whose entries are written as dependencies are.
type Pins struct {
	Format string // "1.0" or "2.0"
	Shards []Pin
}

// Pin is one entry. In format 1.0 it may have a commit in place of a version.
type Pin struct {
	Dependency
	// Comment is what follows the name on its line, "#" included.
	Comment string
}

// ParsePins reads a lock. A name that is there twice is returned twice.
func ParsePins(file string, text []byte) (*Pins, error) {
	r := &reader{file: file}
	pins := &Pins{}
	seen := map[string]int{}
	for _, e := range r.mapping(r.document(text), "the file") {
		r.once(seen, e.key)
		switch e.name {
		case "version":
			pins.Format = r.word(e.value, e.name)
			if pins.Format != "1.0" && pins.Format != "2.0" {
				r.fail(e.key.Line, "format %q is not supported: only 1.0 and 2.0 are", pins.Format)
			}
		case "shards":
			for _, shard := range r.mapping(e.value, e.name) {
				r.strict = true
				pins.Shards = append(pins.Shards, Pin{r.dependency(shard), shard.key.LineComment})
			}
		default:
			r.strict = true
			r.word(e.key, "a key")
			r.fail(e.key.Line, "%s", unknownAttribute(e.name))
		}
	}
	if pins.Format == "" {
		r.fail(1, "missing required attribute \"version\"")
	}
	return pins, r.err
}
