package ruby

// A new Gemfile is GemfileHead, and then its gems or else GemfileExample.
const (
	GemfileHead    = "# frozen_string_literal: true\n\nsource \"https://rubygems.org\"\n\n"
	GemfileExample = "# gem \"rails\"\n"
)

// StarterManifest implements ecosystem.Starter.
func (*gemfiles) StarterManifest(string) (string, []byte) {
	return "Gemfile", []byte(GemfileHead + GemfileExample)
}
