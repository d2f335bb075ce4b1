GO      ?= go
PREFIX  ?= /usr/local
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
SYSTEMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
DIST    ?= dist
BUILD    = CGO_ENABLED=0 $(GO) build -trimpath -ldflags '-s -w -X main.version=$(VERSION)'
# With the flags of BUILD, a tool reuses the packages that were compiled for the binary.
RUN      = CGO_ENABLED=0 $(GO) run -trimpath

.PHONY: build demo screenshot reference test test-long lint fuzz bench install dist clean

build:
	$(BUILD) -o bin/depsolve ./cmd/depsolve

# The demo and the README's picture work on a copy of examples/ in $(DEMO)/projects. The gem server, the CPAN mirror
# and the shards' repositories are folders beside that, so nothing needs the network.
DEMO     = $(CURDIR)/bin/demo
DEPSOLVE = $(CURDIR)/bin/depsolve
PICTURE  = docs/screenshot.svg
demo screenshot: export BUNDLE_MIRROR__ALL = file://$(DEMO)/gems
demo screenshot: export BUNDLE_PATH = vendor/bundle
demo screenshot: export DEPSOLVE_CPAN_MIRROR = file://$(DEMO)/cpan
demo screenshot: export DEPSOLVE_ADVISORIES_RUBY = $(DEMO)/projects/advisories
demo screenshot: export DEPSOLVE_CACHE_DIR = $(DEMO)/cache

# The Perl example names its perl only for a machine that has none. Elsewhere it is locked for the one on PATH.
define set-up-demo
	@rm -rf "$(DEMO)" && mkdir -p "$(DEMO)" && cp -R examples "$(DEMO)/projects"
	@date -u '+date: %Y-%m-%d' >> "$(DEMO)/projects/advisories/gems/inkwell/EXAMPLE-1.yml"
	@if command -v perl >/dev/null; then rm "$(DEMO)/projects/mailer/.perl-version"; fi
	@$(RUN) ./tools/gemrepo examples/gems.txt "$(DEMO)/gems"
	@$(RUN) ./tools/cpanrepo examples/cpan.txt "$(DEMO)/cpan"
	@$(RUN) ./tools/shardrepo examples/shards.yml "$(DEMO)/shards"
endef

demo: build
	$(set-up-demo)
	@cd "$(DEMO)/projects" && sh "$(CURDIR)/tools/demo.sh" "$(DEPSOLVE)"

# Draws what the binary prints at a terminal. It needs a ruby and a perl.
screenshot: build
	$(set-up-demo)
	$(RUN) ./tools/screenshot -dir "$(DEMO)/projects" -program "$(DEPSOLVE)" -o "$(PICTURE)" \
		"depsolve -C blog install" \
		"depsolve -C mailer install" \
		"depsolve -C radio install" \
		"depsolve -C blog add 'inkwell@~> 2.0'" \
		"depsolve -C wiki audit --fix"

# Writes the command reference from the help. `make test` fails while it is out of date.
reference:
	$(GO) test ./internal/cli/depsolve -run TestTheReferenceIsTheHelp -update

test:
	$(GO) test ./...

# Adds what `make test` leaves out for its length: the real projects, and runs under kills, full disks, limits,
# failing servers and damaged caches. After `make test`, Go's test cache spares the packages that have no long test.
# The packager's tests are here too: it is a module of its own, with a large library to fetch and compile.
test-long:
	DEPSOLVE_LONG_TESTS=1 $(GO) test -timeout 20m ./...
	$(GO) test -C tools/dist ./...

lint:
	$(GO) build ./...
	$(GO) vet ./...
	golangci-lint run ./...
	cd tools/dist && $(GO) vet ./... && golangci-lint run ./...

# Runs every fuzz target for FUZZTIME each. `make test` runs only their seeds.
FUZZTIME ?= 2m
fuzz:
	@grep -rHo '^func Fuzz[A-Za-z0-9]*' --include='*_test.go' cmd internal | sed 's/:func / /' | \
	while read -r file target; do \
		echo "$$(dirname $$file) $$target"; \
		$(GO) test ./$$(dirname $$file) -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) || exit 1; \
	done

bench: build
	$(GO) run ./bench -depsolve bin/depsolve $(BENCHFLAGS)

SHARE = $(DESTDIR)$(PREFIX)/share
install: build
	mkdir -p "$(DESTDIR)$(PREFIX)/bin" "$(SHARE)/bash-completion/completions" "$(SHARE)/zsh/site-functions" "$(SHARE)/fish/vendor_completions.d"
	install -m 755 bin/depsolve "$(DESTDIR)$(PREFIX)/bin/depsolve"
	bin/depsolve man "$(SHARE)/man/man1"
	bin/depsolve completion bash > "$(SHARE)/bash-completion/completions/depsolve"
	bin/depsolve completion zsh > "$(SHARE)/zsh/site-functions/_depsolve"
	bin/depsolve completion fish > "$(SHARE)/fish/vendor_completions.d/depsolve.fish"

# An archive for each of SYSTEMS, packages for Linux, and SHA256SUMS. Go's own toolchain is all that it needs.
# Every file is dated as the last commit, so that each run gives the same bytes.
SOURCE_DATE_EPOCH ?= $(shell git log -1 --format=%ct 2>/dev/null || echo 0)
MAINTAINER        ?= depsolve maintainers
dist: build
	@set -e; stage=bin/stage; rm -rf $$stage; mkdir -p $$stage/completions; \
	cp -R README.md CONTRIBUTING.md docs $$stage; bin/depsolve man $$stage/man; \
	for shell in bash zsh fish powershell; do bin/depsolve completion $$shell > $$stage/completions/depsolve.$$shell; done; \
	for system in $(SYSTEMS); do \
		echo "building $$system"; \
		GOOS=$${system%/*} GOARCH=$${system#*/} $(BUILD) -o bin/cross/$$system/ ./cmd/depsolve; \
	done
	$(GO) build -C tools/dist -o ../../bin/dist .
	bin/dist -version $(VERSION) -epoch $(SOURCE_DATE_EPOCH) -maintainer "$(MAINTAINER)" \
		-source cmd/depsolve -binaries bin/cross -extras bin/stage -out $(DIST) $(SYSTEMS)

clean:
	rm -rf bin dist

# Optional: run the builds for other systems on amd64 Linux. They need git and these Debian packages:
# qemu-user-static for arm64, and wine, wine64 and binutils-mingw-w64-x86-64 for Windows.
.PHONY: smoke-arm64 smoke-windows
smoke-arm64:
	GOOS=linux GOARCH=arm64 $(BUILD) -o bin/cross/linux/arm64/ ./cmd/depsolve
	GO=$(GO) tools/smoke/run arm64 bin/cross/linux/arm64/depsolve

smoke-windows:
	GOOS=windows GOARCH=amd64 $(BUILD) -o bin/cross/windows/amd64/ ./cmd/depsolve
	GO=$(GO) tools/smoke/run windows bin/cross/windows/amd64/depsolve.exe
