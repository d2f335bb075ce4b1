version: "2"
run:
  timeout: 6m
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - forbidigo
    - gocheckcompilerdirectives
    - makezero
    - nilnesserr
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      # Text is rendered into buffers, and the one write to the outside is checked.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^os\.(Getenv|LookupEnv|Environ|ExpandEnv|Setenv|Unsetenv|Clearenv|User(Home|Cache|Config)Dir|TempDir)$
          msg: take variables from the run's Env or proc.Scope
        - pattern: ^(os\.(Getwd|Chdir)|syscall\.Chdir|filepath\.Abs|proc\.OwnScope)$
          msg: take the folder from the run's Env or proc.Scope
        - pattern: ^(exec\.(LookPath|Command|CommandContext))$
          msg: find and start programs through proc.Scope
        - pattern: ^(http\.ProxyFromEnvironment|httpproxy\.FromEnvironment|http\.Default(Client|Transport))$
          msg: take clients from the run's Env
        - pattern: ^(os\.(Args|Exit|Executable|Stdin|Stdout|Stderr)|fmt\.Print(f|ln)?|print|println)$
          msg: return values and errors, and write through the Session or the reporter
    # Imports point down. docs/architecture.md has the layers.
    depguard:
      rules:
        front-ends:
          files: ["**/internal/**", "!**/internal/cli/**", "!$test"]
          deny:
            - {pkg: depsolve/internal/cli, desc: only cmd/depsolve chooses a front end}
            - {pkg: depsolve/internal/ui, desc: speak through progress.Reporter}
            - {pkg: github.com/spf13/cobra, desc: flags are data by the time they leave the command line}
        core:
          files: ["**/internal/{pipeline,model,graph,resolve,solver,settings}/*.go", "**/internal/{ecosystem,install}/*.go", "!$test"]
          deny:
            - {pkg: depsolve/internal/ecosystem/, desc: the core names no ecosystem}
            - {pkg: depsolve/internal/install/, desc: the core names no ecosystem}
            - {pkg: depsolve/internal/lockfile/, desc: the core names no ecosystem}
            - {pkg: depsolve/internal/host, desc: the core names no ecosystem}
            - {pkg: depsolve/internal/parse, desc: the core names no ecosystem}
            - {pkg: depsolve/internal/source, desc: the core names no ecosystem}
            - {pkg: depsolve/internal/version, desc: the core names no ecosystem}
            - {pkg: github.com/spf13/pflag, desc: flags are data by the time they leave the command line}
        below-the-pipeline:
          files: ["**/internal/{ecosystem,install,source,parse,lockfile,host,graph,resolve,model}/**", "!$test"]
          deny:
            - {pkg: depsolve/internal/pipeline, desc: imports point down}
        below-the-ecosystems:
          files: ["**/internal/{install,source,parse,lockfile,host,version}/**", "!$test"]
          deny:
            - {pkg: depsolve/internal/ecosystem, desc: imports point down}
            - {pkg: depsolve/internal/resolve, desc: only an ecosystem chooses versions}
            - {pkg: depsolve/internal/solver, desc: only an ecosystem chooses versions}
            - {pkg: github.com/spf13/pflag, desc: flags are data by the time they leave the command line}
        below-the-installers:
          files: ["**/internal/{source,parse,lockfile,host,version}/**", "!$test"]
          deny:
            - {pkg: depsolve/internal/install, desc: imports point down}
        no-network:
          files: ["**/internal/{parse,host,version}/**", "!$test"]
          deny:
            - {pkg: depsolve/internal/env, desc: take a proc.Scope}
            - {pkg: depsolve/internal/source, desc: this layer uses no network}
            - {pkg: depsolve/internal/web, desc: this layer uses no network}
            - {pkg: net/http, desc: this layer uses no network}
        no-input-or-output:
          files: ["**/internal/{solver,model}/*.go", "!$test"]
          deny:
            - {pkg: os, desc: the solver and the model do no I/O}
            - {pkg: net, desc: the solver and the model do no I/O}
            - {pkg: depsolve/internal/, desc: the solver and the model stand alone}
  exclusions:
    presets: [std-error-handling]
    rules:
      # These are where the process ends and a run begins, and the programs that are not the product.
      - path: ^(cmd/depsolve/main\.go|internal/cli/(cli|exec_unix)\.go|internal/proc/|internal/testenv/|bench/|tools/)|_test\.go$
        linters: [forbidigo]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
