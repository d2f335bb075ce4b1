package daemon

// RegistryProgram is Debian's name for the reference OCI registry.
const RegistryProgram = "docker-registry"

// Registry starts an OCI registry that lets everybody in, with its files in dir.
func Registry(dir string) (*Server, error) {
	return start(dir, RegistryProgram, `version: 0.1
log: {level: error, accesslog: {disabled: true}}
storage: {filesystem: {rootdirectory: "$DIR"}}
http: {addr: "127.0.0.1:$PORT"}
`, "serve")
}
