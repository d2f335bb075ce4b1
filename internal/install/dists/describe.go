package dists

import (
	"cmp"
	"context"
	"encoding/json"
	"os"
	"path/filepath"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/version/perlver"
)

// describe adds to an image what Carton keeps of a release: install.json, MYMETA.json and the
// archive. Carton keeps none of that for a release that is not from a CPAN mirror.
func (r *run) describe(ctx context.Context, dir string, pkg *model.Package, src *source, out outcome) error {
	if pathname(pkg) == "" {
		return nil
	}
	archive, err := r.Archives.Archive(ctx, pkg)
	if err != nil {
		return err
	}
	info, err := json.Marshal(installInfo(pkg, src, out.module))
	if err == nil && out.mymeta == nil {
		out.mymeta, err = mymeta(pkg, src, out.prereqs)
	}
	folder, saved := filepath.Join(dir, r.local.meta, folderName(pkg)), filepath.Join(dir, archiveDir, pkg.Archive)
	err = cmp.Or(err,
		writeFile(filepath.Join(folder, installName), info, installedMode(false)),
		writeFile(filepath.Join(folder, mymetaName), out.mymeta, installedMode(false)),
		copyFile(archive, saved, 0o666))
	if err != nil {
		return fault.Outside("cannot prepare %s: %w", folderName(pkg), err)
	}
	return nil
}

func installInfo(pkg *model.Package, src *source, module string) installJSON {
	var found []cpanmeta.Provided
	if src.meta != nil {
		found = src.meta.Provides
	}
	if len(found) == 0 {
		found, _ = cpanmeta.Scan(os.DirFS(src.Dir), src.meta) // what it misses the lock supplies
	}
	provides := make(map[string]provided, len(found))
	for _, p := range found {
		provides[p.Module] = provided{File: p.File, Version: looseText(p.Version)}
	}
	// The lock may know versions that only running a module gives.
	for _, m := range pkg.Provides {
		if p := provides[m.Name]; p.Version == "" && m.Version != "" && m.Version != perlver.Undef {
			provides[m.Name] = provided{
				File: cmp.Or(p.File, "lib/"+modulePath(m.Name)+".pm"), Version: looseText(m.Version),
			}
		}
	}
	return installJSON{
		Name: module, Target: module, Version: cmp.Or(provides[module].Version, looseText(pkg.Version)),
		Dist: folderName(pkg), Pathname: pkg.Archive, Provides: provides,
	}
}

// mymeta is the release's META.json with its final requirements, or else the least that version 2 of the format allows.
func mymeta(pkg *model.Package, src *source, prereqs []cpanmeta.Prereq) ([]byte, error) {
	var fields map[string]json.RawMessage
	data, _ := os.ReadFile(filepath.Join(src.Dir, "META.json"))
	if json.Unmarshal(data, &fields) != nil || fields["prereqs"] == nil {
		name, _ := json.Marshal(pkg.Name)
		version, _ := json.Marshal(cmp.Or(cpanmeta.CleanVersion(pkg.Version), "0"))
		fields = map[string]json.RawMessage{
			"name": name, "version": version, "meta-spec": []byte(`{"version":2}`),
			"generated_by": []byte(`"depsolve"`),
			"abstract":     []byte(`"unknown"`), "author": []byte(`["unknown"]`), "license": []byte(`["unknown"]`),
			"release_status": []byte(`"stable"`),
		}
	}
	phases := map[string]map[string]map[string]string{}
	for _, p := range prereqs {
		if phases[p.Phase] == nil {
			phases[p.Phase] = map[string]map[string]string{}
		}
		if phases[p.Phase][p.Relationship] == nil {
			phases[p.Phase][p.Relationship] = map[string]string{}
		}
		phases[p.Phase][p.Relationship][p.Module] = p.Range.String()
	}
	fields["prereqs"], _ = json.Marshal(phases)
	fields["dynamic_config"] = []byte("0")
	return json.MarshalIndent(fields, "", "   ")
}
