package ecosystem

// Starter is an Ecosystem that can write the manifest of a new project.
type Starter interface {
	// StarterManifest returns the file's name, and its text for a project in a folder of the given name.
	StarterManifest(folder string) (name string, text []byte)
}
