package sbom

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/inventory"
	"depsolve/internal/model"
	"depsolve/internal/redact"
	"depsolve/internal/source/forge"
	"depsolve/internal/version/shardver"
	"depsolve/internal/web"
)

// purl is a package URL. It is written here since packageurl-go compiles its patterns at the start of every run.
type purl struct {
	kind, namespace, name, version string
	// qualifiers with an empty value are left out.
	qualifiers map[string]string
}

func (p purl) String() string {
	text := "pkg:" + p.kind + "/"
	for segment := range strings.SplitSeq(p.namespace, "/") {
		if segment != "" {
			text += escape(segment) + "/"
		}
	}
	text += escape(p.name)
	if p.version != "" {
		text += "@" + escape(p.version)
	}
	separator := "?"
	for _, key := range slices.Sorted(maps.Keys(p.qualifiers)) {
		if value := p.qualifiers[key]; value != "" {
			text, separator = text+separator+key+"="+escape(value), "&"
		}
	}
	return text
}

// escape percent-encodes all but letters, digits and ".-_~:".
func escape(text string) string {
	return strings.NewReplacer("+", "%20", "%3A", ":").Replace(url.QueryEscape(text))
}

// packageURL returns "" for a package in a local folder, which scanners would take for the public one of its name.
func packageURL(ecosystem string, item inventory.Item) string {
	source := item.Source
	p := purl{name: item.Name, version: item.Version, qualifiers: map[string]string{"vcs_url": vcsURL(source)}}
	switch {
	case source.Kind == model.SourcePath:
		return ""
	case ecosystem == "ruby":
		p.kind, p.qualifiers["platform"] = "gem", item.Platform
		if source.Kind == model.SourceRubygems {
			p.qualifiers["repository_url"] = privateGemServer(cmp.Or(item.About.Registry, source.Location))
		}
	case ecosystem == "perl":
		p.kind, p.qualifiers["author"] = "cpan", cpanAuthor(item.Archive)
		switch source.Kind {
		case model.SourceURL:
			p.qualifiers["download_url"] = redact.Credentials(source.Location)
		case model.SourceCPAN:
			p.qualifiers["repository_url"] = redact.Credentials(source.Location)
		}
		for _, ext := range []string{"tgz", "zip", "tar.bz2"} {
			if strings.HasSuffix(item.Archive, "."+ext) {
				p.qualifiers["ext"] = ext
			}
		}
	default:
		p = repositoryURL(p, source)
	}
	return p.String()
}

// privateGemServer returns the server among a source's remotes, unless the gem may be from rubygems.org.
func privateGemServer(remotes string) (server string) {
	for remote := range strings.FieldsSeq(remotes) {
		if host, _ := forge.Split(remote); host == "rubygems.org" {
			return ""
		}
		server = cmp.Or(server, strings.TrimSuffix(redact.Credentials(remote), "/"))
	}
	return server
}

// cpanAuthor returns the id in a path such as "E/ET/ETHER/Try-Tiny-0.32.tar.gz".
func cpanAuthor(archive string) string {
	if parts := strings.Split(archive, "/"); len(parts) > 3 {
		return strings.ToUpper(parts[2])
	}
	return ""
}

// repositoryURL names a package by its repository, where the ecosystem has no registry.
// Its version is then a tag or a commit, since the repository knows no other.
func repositoryURL(generic purl, source model.Source) purl {
	host, folder := forge.Split(source.Location)
	if source.Kind != model.SourceGit || host == "" || folder == "" {
		generic.kind = "generic"
		return generic
	}
	commit := shardver.Commit(generic.version)
	owner, name := path.Split(folder)
	switch host {
	case "github.com", "bitbucket.org", "bitbucket.com":
		kind, _, _ := strings.Cut(host, ".")
		version := cmp.Or(commit, shardver.Tag(generic.version))
		return purl{kind: kind, namespace: strings.ToLower(owner), name: strings.ToLower(name), version: version}
	}
	version := cmp.Or(commit, source.Revision, shardver.Tag(generic.version))
	return purl{kind: "git", namespace: host + "/" + owner, name: name, version: version}
}

// vcsURL spells a repository and its commit as SPDX does, "git+https://host/path@commit". It is "" for other sources.
func vcsURL(source model.Source) string {
	if !source.Kind.Repository() {
		return ""
	}
	text := fmt.Sprintf("%s+%s", source.Kind, repositoryAddress(source))
	if source.Revision != "" {
		text += "@" + source.Revision
	}
	return text
}

// repositoryAddress returns a repository's address as a URL, without credentials.
func repositoryAddress(source model.Source) string {
	address := redact.Credentials(source.Location)
	if strings.Contains(address, "://") {
		return strings.ReplaceAll(address, " ", "%20")
	}
	if host, _ := forge.Split(address); host != "" && strings.Contains(address, ":") {
		return "ssh://" + strings.Replace(address, ":", "/", 1)
	}
	if filepath.IsAbs(address) {
		return web.FileURL(address)
	}
	return (&url.URL{Scheme: "file", Path: address}).String()
}
