// Package shardlock reads shard.lock in formats 1.0 and 2.0 and writes 2.0 as Shards does.
// It also reads and writes lib/.shards.info, which is a lock of what is installed.
package shardlock

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/source/forge"
	"depsolve/internal/version/shardver"
)

// The names of the files.
const (
	FileName     = "shard.lock"
	InfoFileName = ".shards.info"
)

const (
	notice = "# NOTICE: This lockfile contains some overrides from "
	mark   = "# Overridden"
)

// Lock is a shard.lock.
type Lock struct {
	// Legacy marks format 1.0, which Shards rewrites when it can.
	Legacy bool
	// OverrideFile is the file that the overridden shards come from.
	OverrideFile string
	Shards       []Shard
}

// Shard is one entry.
type Shard struct {
	Name     string
	Kind     model.SourceKind
	Location string
	// Version has nothing before its "+" when a 1.0 lock gives only a commit,
	// and is empty when the entry pins nothing.
	Version    string
	Overridden bool
}

// Parse reads a lock or a .shards.info, keeping the entries' order.
func Parse(file string, text []byte) (*Lock, error) {
	pins, err := shardyml.ParsePins(file, text)
	if err != nil {
		return nil, err
	}
	lock := &Lock{Legacy: pins.Format == "1.0"}
	if rest, ok := bytes.CutPrefix(text, []byte(notice)); ok {
		name, _, _ := bytes.Cut(rest, []byte("\n"))
		lock.OverrideFile = strings.TrimSpace(string(name))
	}
	for _, p := range pins.Shards {
		source, version := forge.Expand(p.Source), p.Version
		if source.Ref != "" {
			version = shardver.AtCommit("", string(source.Kind), source.Ref)
		}
		overridden := strings.TrimSpace(p.Comment) == mark
		lock.Shards = append(lock.Shards, Shard{p.Name, source.Kind, source.Location, version, overridden})
	}
	return lock, nil
}

// Format writes l in format 2.0.
func (l *Lock) Format() []byte {
	var b bytes.Buffer
	if slices.ContainsFunc(l.Shards, func(s Shard) bool { return s.Overridden }) {
		b.WriteString(notice + strings.Join(strings.Fields(l.OverrideFile), " ") + "\n")
	}
	b.WriteString("version: 2.0\n")
	writeShards(&b, l.sorted(), "\n")
	return b.Bytes()
}

// FormatInfo writes a .shards.info with the shards in the order given.
func FormatInfo(shards []Shard) []byte {
	b := bytes.NewBufferString("---\nversion: 1.0\n")
	writeShards(b, shards, "")
	return b.Bytes()
}

func writeShards(b *bytes.Buffer, shards []Shard, gap string) {
	if len(shards) == 0 {
		b.WriteString("shards: {}\n")
		return
	}
	b.WriteString("shards:\n")
	for _, s := range shards {
		b.WriteString("  " + shardyml.Scalar(s.Name) + ":")
		if s.Overridden {
			b.WriteString(" " + mark)
		}
		b.WriteString("\n    " + string(s.Kind) + ": " + shardyml.Scalar(s.Location))
		b.WriteString("\n    version: " + shardyml.Scalar(s.Version) + "\n" + gap)
	}
}

// SamePins reports whether two locks have the same entries, however they are laid out or marked.
func (l *Lock) SamePins(other *Lock) bool {
	return slices.EqualFunc(l.sorted(), other.sorted(), func(a, b Shard) bool {
		a.Overridden = b.Overridden
		return a == b
	})
}

func (l *Lock) sorted() []Shard {
	byName := func(a, b Shard) int { return cmp.Compare(a.Name, b.Name) }
	return slices.SortedStableFunc(slices.Values(l.Shards), byName)
}
