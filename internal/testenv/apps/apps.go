// Package apps opens projects for the tests of what is built on the pipeline, and checks their output against schemas.
package apps

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/ecosystem/perl"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/env"
	"depsolve/internal/pipeline"
	"depsolve/internal/testenv"
)

// Open opens the projects in dir until the test ends. They share e's cache, and find no program on PATH.
func Open(t testing.TB, e *env.Env, dir string, rubySettings ruby.Settings) *pipeline.Workspace {
	t.Helper()
	inDir := *e
	inDir.Dir, inDir.Vars = dir, e.Vars.Set("PATH", "")
	w, err := pipeline.Open(t.Context(), &inDir, pipeline.Config{
		Ecosystems: []ecosystem.Ecosystem{
			ruby.New(rubySettings), perl.New(perl.Settings{}), crystal.New(crystal.Settings{}),
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(w.Close)
	return w
}

// Table returns the rows of a file of tab-separated values in the real-world data.
func Table(t testing.TB, elem ...string) (rows [][]string) {
	t.Helper()
	text, err := os.ReadFile(testenv.Shared(t, elem...))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		rows = append(rows, strings.Split(strings.TrimRight(line, "\n"), "\t"))
	}
	return rows
}

// Schema compiles the named JSON schema in a folder of the real-world data. Its neighbours are known under base.
func Schema(t testing.TB, folder, base, name string) *jsonschema.Schema {
	t.Helper()
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, folder), "*.json"))
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		document, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
		if err == nil {
			err = compiler.AddResource(base+filepath.Base(path), document)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	schema, err := compiler.Compile(base + name)
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

// Validate holds a value, as JSON, against a schema.
func Validate[T any](schema *jsonschema.Schema, value T) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	if err != nil {
		return err
	}
	return schema.Validate(document)
}
