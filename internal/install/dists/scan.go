package dists

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"slices"
	"sync/atomic"

	"depsolve/internal/fault"
	"depsolve/internal/par"
	"depsolve/internal/proc"
)

// scanner reads the records in local/, and checks that the files which they list are there.
type scanner struct {
	local   *local
	folders []fs.DirEntry
	records []*record
	taken   atomic.Int64 // how many folders a reader has begun on
	readers []*par.Future[struct{}]
}

// startScanner reads on all processors but one, which the caller needs for the locks until it calls finish.
func (l *local) startScanner() (*scanner, error) {
	entries, err := os.ReadDir(l.path(l.meta))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Outside("cannot read the installed distributions: %w", err)
	}
	folders := slices.DeleteFunc(entries, func(entry fs.DirEntry) bool { return !entry.IsDir() })
	s := &scanner{local: l, folders: folders, records: make([]*record, len(folders))}
	for range min(proc.CPUs()-1, len(folders)) {
		s.readers = append(s.readers, par.Start(func() (struct{}, error) {
			s.read()
			return struct{}{}, nil
		}))
	}
	return s, nil
}

// read takes folders until none is left.
func (s *scanner) read() {
	var buf bytes.Buffer
	for {
		i := int(s.taken.Add(1)) - 1
		if i >= len(s.folders) {
			return
		}
		rec := s.local.readRecord(&buf, s.folders[i].Name())
		rec.complete = rec.complete && s.local.hasAll(rec.Files)
		s.records[i] = rec
	}
}

// finish helps with what is left, and returns all that is installed, completely or in part.
func (s *scanner) finish() (_ []*record, err error) {
	s.read()
	for _, reader := range s.readers {
		_, failure := reader.Wait()
		err = errors.Join(err, failure)
	}
	return s.records, err
}

// Scan is a reading of local/ that is under way. It serves one Install, before which nothing may change local/.
type Scan struct{ started *par.Future[*scanner] }

// StartScan begins to read local/.
func (i *Installer) StartScan() *Scan {
	return &Scan{par.Start(func() (*scanner, error) {
		perl, err := i.Perl()
		if err != nil {
			return nil, err
		}
		return i.newLocal(perl.Archname).startScanner()
	})}
}

func (s *Scan) records() ([]*record, error) {
	scanner, err := s.started.Wait()
	if err != nil {
		return nil, err
	}
	return scanner.finish()
}
