package sbom

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/spdx/tools-golang/spdx/v2/common"
	spdx "github.com/spdx/tools-golang/spdx/v2/v2_3"

	"depsolve/internal/model"
	"depsolve/internal/redact"
)

// noAssertion is SPDX's word for what is not known.
const noAssertion = "NOASSERTION"

// spdxWriter builds one document.
type spdxWriter struct {
	*spdx.Document
	ids   map[*component]common.ElementID
	taken uniqueNames
	// licenseRefs has the id of each licence that is only a package's own words.
	licenseRefs map[string]string
}

// SPDX returns the bill as a document of SPDX 2.3, to be written as JSON.
func (b *Bill) SPDX() *spdx.Document {
	creators := []common.Creator{{CreatorType: "Tool", Creator: "depsolve-" + b.options.ToolVersion}}
	if b.options.Author != "" {
		creators = append(creators, common.Creator{CreatorType: "Organization", Creator: b.options.Author})
	}
	w := &spdxWriter{ids: map[*component]common.ElementID{}, taken: uniqueNames{}, licenseRefs: map[string]string{}}
	w.Document = &spdx.Document{
		SPDXVersion: spdx.Version, DataLicense: spdx.DataLicense, SPDXIdentifier: "DOCUMENT", DocumentName: b.root.name,
		CreationInfo: &spdx.CreationInfo{
			Creators: creators, Created: b.created.Format(time.RFC3339),
			CreatorComment: "Made from the lockfiles, before any build.",
		},
	}
	all := slices.Concat([]*component{b.root}, b.components)
	for _, c := range all {
		w.addPackage(c)
	}
	w.Packages[0].PrimaryPackagePurpose = "APPLICATION"
	w.relate(w.SPDXIdentifier, "DESCRIBES", w.ids[b.root])
	for _, c := range all {
		w.addEdges(c)
	}
	w.DocumentNamespace = "https://spdx.org/spdxdocs/" + spdxName(b.root.name) + "-" + contentID(w.Document)
	return w.Document
}

// spdxName replaces what an id may not hold. Two names may come out alike, so each id is claimed.
func spdxName(parts ...string) string {
	name := strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), "-")
	return strings.Map(func(r rune) rune {
		if r == '.' || r >= '0' && r <= '9' || r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' {
			return r
		}
		return '-'
	}, name)
}

func (w *spdxWriter) addPackage(c *component) {
	w.ids[c] = common.ElementID(w.taken.claim(spdxName("Package", c.ecosystem, c.name, c.version, c.platform)))
	p := &spdx.Package{
		PackageName: c.name, PackageSPDXIdentifier: w.ids[c], PackageVersion: c.version,
		PackageSummary: c.summary, PackageHomePage: c.homepage, PrimaryPackagePurpose: "LIBRARY",
		PackageDownloadLocation: cmp.Or(c.download, spdxRepository(c.source), noAssertion),
		PackageSupplier:         &common.Supplier{Supplier: noAssertion},
		PackageLicenseDeclared:  w.declared(c), PackageLicenseConcluded: noAssertion, PackageCopyrightText: noAssertion,
	}
	// The format has room for one person, so the others go into the comment.
	var comments, names []string
	for _, author := range c.authors {
		names = append(names, author.name)
	}
	if len(c.authors) > 0 {
		first := c.authors[0].name
		if email := c.authors[0].email; email != "" {
			first += " (" + email + ")"
		}
		p.PackageOriginator = &common.Originator{OriginatorType: "Person", Originator: first}
		p.PackageSupplier = &common.Supplier{SupplierType: "Person", Supplier: first}
	}
	if c.publisher != "" {
		p.PackageSupplier = &common.Supplier{SupplierType: "Person", Supplier: c.publisher}
	}
	if len(names) > 1 {
		comments = append(comments, "Authors: "+strings.Join(names, ", ")+".")
	}
	if len(c.groups) > 0 {
		comments = append(comments, "Groups: "+strings.Join(c.groups, ", ")+".")
	}
	if unknowns := c.unknowns(); unknowns != "" {
		comments = append(comments, "Unknown: "+unknowns+".")
	}
	p.PackageComment = strings.Join(comments, " ")
	if len(c.licenses) > 1 {
		p.PackageLicenseComments = "The package does not say whether all of these apply, or one may be chosen."
	}
	if c.source.Kind == model.SourcePath || c.source.Kind.Repository() {
		p.PackageSourceInfo = redact.Words(string(c.source.Kind) + " " + c.source.Location + " " + c.source.Revision)
	}
	if c.sha256 != "" {
		p.PackageChecksums = []common.Checksum{{Algorithm: common.SHA256, Value: c.sha256}}
	}
	if c.purl != "" {
		p.PackageExternalReferences = []*spdx.PackageExternalReference{
			{Category: common.CategoryPackageManager, RefType: common.TypePackageManagerPURL, Locator: c.purl},
		}
	}
	w.Packages = append(w.Packages, p)
}

// spdxRepository returns "" for a repository that the format's grammar has no place for.
func spdxRepository(source model.Source) string {
	address := vcsURL(source)
	if source.Kind == model.SourceFossil || strings.Contains(address, "+file:") {
		return ""
	}
	return address
}

// declared joins several licences with AND, which is the reading that promises least.
func (w *spdxWriter) declared(c *component) string {
	parts := make([]string, len(c.licenses))
	for i, l := range c.licenses {
		switch {
		case !l.IsSPDX():
			parts[i] = w.licenseRef(l.Text)
		case !l.IsID() && len(parts) > 1:
			parts[i] = "(" + l.Text + ")"
		default:
			parts[i] = l.Text
		}
	}
	return cmp.Or(strings.Join(parts, " AND "), noAssertion)
}

func (w *spdxWriter) licenseRef(text string) string {
	const longestName = 60
	if w.licenseRefs[text] == "" {
		name := spdxName(strings.TrimPrefix(text, "LicenseRef-"))
		id := "LicenseRef-" + cmp.Or(name[:min(len(name), longestName)], "unnamed")
		// Licence ids that differ only in case are one id.
		id += w.taken.claim(strings.ToLower(id))[len(id):]
		w.licenseRefs[text] = id
		w.OtherLicenses = append(w.OtherLicenses,
			&spdx.OtherLicense{LicenseIdentifier: id, LicenseName: text, ExtractedText: text})
	}
	return w.licenseRefs[text]
}

func (w *spdxWriter) addEdges(c *component) {
	inverse := [...]string{toBuild: "BUILD_DEPENDENCY_OF", toTest: "TEST_DEPENDENCY_OF", toDevelop: "DEV_DEPENDENCY_OF"}
	for _, e := range c.edges {
		if e.purpose == toRun {
			w.relate(w.ids[c], "DEPENDS_ON", w.ids[e.to])
		} else {
			w.relate(w.ids[e.to], inverse[e.purpose], w.ids[c])
		}
	}
	if c.edgesUnknown {
		w.Relationships = append(w.Relationships, &spdx.Relationship{
			RefA: common.DocElementID{ElementRefID: w.ids[c]}, Relationship: "DEPENDS_ON",
			RefB: common.MakeDocElementSpecial(noAssertion),
		})
	}
}

func (w *spdxWriter) relate(a common.ElementID, relationship string, b common.ElementID) {
	w.Relationships = append(w.Relationships, &spdx.Relationship{
		RefA: common.DocElementID{ElementRefID: a}, Relationship: relationship,
		RefB: common.DocElementID{ElementRefID: b},
	})
}
