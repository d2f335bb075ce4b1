package sbom

import (
	"slices"
	"strings"
	"time"

	"depsolve/internal/model"
	"depsolve/internal/redact"
)

// CycloneDX is a document of CycloneDX 1.6, to be written as JSON. The types are our own since
// cyclonedx-go sets up encoding/xml, encoding/gob and its patterns at the start of every run.
type CycloneDX struct {
	Schema       string           `json:"$schema"`
	Format       string           `json:"bomFormat"`
	SpecVersion  string           `json:"specVersion"`
	SerialNumber string           `json:"serialNumber"`
	Version      int              `json:"version"`
	Metadata     cdxMetadata      `json:"metadata"`
	Components   []cdxComponent   `json:"components"`
	Dependencies []cdxDependency  `json:"dependencies"`
	Compositions []cdxComposition `json:"compositions"`
}

type cdxMetadata struct {
	Timestamp  string         `json:"timestamp"`
	Lifecycles []cdxLifecycle `json:"lifecycles"`
	Tools      struct {
		Components []cdxComponent `json:"components"`
	} `json:"tools"`
	Authors   []cdxContact `json:"authors,omitempty"`
	Component cdxComponent `json:"component"`
}

type cdxLifecycle struct {
	Phase string `json:"phase"`
}

type cdxComponent struct {
	Type        string         `json:"type"`
	Ref         string         `json:"bom-ref,omitempty"`
	Name        string         `json:"name"`
	Version     string         `json:"version,omitempty"`
	Description string         `json:"description,omitempty"`
	Scope       string         `json:"scope,omitempty"`
	PURL        string         `json:"purl,omitempty"`
	Authors     []cdxContact   `json:"authors,omitempty"`
	Publisher   string         `json:"publisher,omitempty"`
	Hashes      []cdxHash      `json:"hashes,omitempty"`
	Licenses    []cdxLicense   `json:"licenses,omitempty"`
	References  []cdxReference `json:"externalReferences,omitempty"`
	Properties  []cdxProperty  `json:"properties,omitempty"`
}

type cdxContact struct {
	Name  string `json:"name"`
	Email string `json:"email,omitempty"`
}

type cdxHash struct {
	Algorithm string `json:"alg"`
	Content   string `json:"content"`
}

type cdxLicense struct {
	License    cdxNamedLicense `json:"license,omitzero"`
	Expression string          `json:"expression,omitempty"`
}

type cdxNamedLicense struct {
	ID   string `json:"id,omitempty"`
	Name string `json:"name,omitempty"`
}

type cdxReference struct {
	Type string `json:"type"`
	URL  string `json:"url"`
}

type cdxProperty struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

type cdxDependency struct {
	Ref       string   `json:"ref"`
	DependsOn []string `json:"dependsOn"`
}

type cdxComposition struct {
	Aggregate    string   `json:"aggregate"`
	Dependencies []string `json:"dependencies"`
}

// CycloneDX returns the bill in that format.
func (b *Bill) CycloneDX() *CycloneDX {
	doc := &CycloneDX{
		Schema: "http://cyclonedx.org/schema/bom-1.6.schema.json", Format: "CycloneDX", SpecVersion: "1.6", Version: 1,
		Components: []cdxComponent{},
	}
	doc.Metadata.Timestamp, doc.Metadata.Lifecycles = b.created.Format(time.RFC3339), []cdxLifecycle{{"pre-build"}}
	doc.Metadata.Tools.Components = []cdxComponent{
		{Type: "application", Name: "depsolve", Version: b.options.ToolVersion},
	}
	if b.options.Author != "" {
		doc.Metadata.Authors = []cdxContact{{Name: b.options.Author}}
	}
	doc.Metadata.Component = b.root.cycloneDX("application")
	for _, c := range b.components {
		doc.Components = append(doc.Components, c.asLibrary())
	}

	complete, unknown := cdxComposition{Aggregate: "complete"}, cdxComposition{Aggregate: "unknown"}
	for _, c := range slices.Concat([]*component{b.root}, b.components) {
		// An entry with an empty list would say that the package has no dependencies.
		if c.edgesUnknown {
			unknown.Dependencies = append(unknown.Dependencies, c.ref)
			continue
		}
		entry := cdxDependency{Ref: c.ref, DependsOn: []string{}}
		for _, e := range c.edges {
			entry.DependsOn = append(entry.DependsOn, e.to.ref)
		}
		doc.Dependencies, complete.Dependencies = append(doc.Dependencies, entry), append(complete.Dependencies, c.ref)
	}
	doc.Compositions = []cdxComposition{complete}
	if unknown.Dependencies != nil {
		doc.Compositions = append(doc.Compositions, unknown)
	}
	doc.SerialNumber = "urn:uuid:" + contentID(doc)
	return doc
}

func (c *component) cycloneDX(kind string) cdxComponent {
	out := cdxComponent{
		Type: kind, Ref: c.ref, Name: c.name, Version: c.version, Description: c.summary, PURL: c.purl,
		Publisher: c.publisher,
	}
	for _, author := range c.authors {
		out.Authors = append(out.Authors, cdxContact{author.name, author.email})
	}
	for _, l := range c.licenses {
		switch {
		case l.IsID() && !isNewerThanSchema(l.Text):
			out.Licenses = append(out.Licenses, cdxLicense{License: cdxNamedLicense{ID: l.Text}})
		case l.IsSPDX() && len(c.licenses) == 1: // The format allows an expression only if it stands alone.
			out.Licenses = append(out.Licenses, cdxLicense{Expression: l.Text})
		default:
			out.Licenses = append(out.Licenses, cdxLicense{License: cdxNamedLicense{Name: l.Text}})
		}
	}
	if c.homepage != "" {
		out.References = append(out.References, cdxReference{"website", c.homepage})
	}
	return out
}

// isNewerThanSchema knows the ids that SPDX's list gained after 3.28.0, which is the list in CycloneDX's schema.
func isNewerThanSchema(id string) bool {
	return slices.Contains([]string{
		"atc-game", "Brian-Gladman-3-Clause-no-conversion", "BSD-2-Clause-pos-unchanged", "BSD-3-Clause-OpenWebUI",
		"BSD-ask-to-endorse", "BSD-Source-alt-GPL", "BSD-Source-Code-no-disclaimer", "Bugroff", "CC-BY-NC-3.0-IGO",
		"FDK-MPEG-H", "Hippocratic-3.0-core", "Informatica", "MVT-1.1",
	}, id)
}

func (c *component) asLibrary() cdxComponent {
	out := c.cycloneDX("library")
	out.Scope = "required"
	if !c.runtime {
		out.Scope = "excluded" // the format's word for what serves tests and other work outside of running
	}
	if c.sha256 != "" {
		out.Hashes = []cdxHash{{"SHA-256", c.sha256}}
	}
	if c.download != "" {
		out.References = append(out.References, cdxReference{"distribution", c.download})
	}
	if c.source.Kind.Repository() {
		out.References = append(out.References, cdxReference{"vcs", repositoryAddress(c.source)})
	}
	add := func(name, value string) {
		if value != "" {
			out.Properties = append(out.Properties, cdxProperty{"depsolve:" + name, value})
		}
	}
	add("ecosystem", c.ecosystem)
	add("source", string(c.source.Kind))
	if c.source.Kind == model.SourcePath {
		add("path", redact.Credentials(c.source.Location))
	}
	add("revision", c.source.Revision)
	add("platform", c.platform)
	add("groups", strings.Join(c.groups, ","))
	add("unknown", c.unknowns())
	return out
}
