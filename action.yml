name: Set up depsolve
description: Builds depsolve from this action's own source and puts it on PATH.

inputs:
  link:
    description: Native commands that should run depsolve too, separated by spaces (bundle, cpanm, cpm, carton, shards).
    default: ""

runs:
  using: composite
  steps:
    # A branch's name does not say what its source is now, so the cache's key is a digest of the files.
    - name: Identify the source
      id: source
      shell: bash
      working-directory: ${{ github.action_path }}
      env:
        REF: ${{ github.action_ref }}
      run: |
        files=$(find "$PWD"/{go.mod,go.sum,cmd,internal} -type f | LC_ALL=C sort)
        if command -v cygpath >/dev/null; then files=$(cygpath -m -f - <<<"$files"); fi
        digest=$(git hash-object --no-filters --stdin-paths <<<"$files" | git hash-object --stdin)
        echo "digest=$digest" >>"$GITHUB_OUTPUT"
        echo "version=${REF:-dev}" >>"$GITHUB_OUTPUT"

    - name: Restore the binary
      id: cache
      uses: actions/cache@v4
      with:
        path: ${{ runner.temp }}/depsolve/bin
        key: setup-depsolve-${{ runner.os }}-${{ runner.arch }}-${{ steps.source.outputs.version }}-${{ steps.source.outputs.digest }}

    - name: Set up Go
      if: steps.cache.outputs.cache-hit != 'true'
      uses: actions/setup-go@v5
      with:
        go-version: "1.26"
        cache: false

    - name: Build
      if: steps.cache.outputs.cache-hit != 'true'
      shell: bash
      working-directory: ${{ github.action_path }}
      env:
        VERSION: ${{ steps.source.outputs.version }}
        CGO_ENABLED: "0"
        GOWORK: "off"
      run: |
        go build -trimpath -buildvcs=false -ldflags "-s -w -X main.version=$VERSION" \
          -o "$RUNNER_TEMP/depsolve/bin/" ./cmd/depsolve

    # The links have a folder of their own, or the cache would hand them to jobs that did not ask for them.
    - name: Add to PATH
      shell: bash
      env:
        LINK: ${{ inputs.link }}
      run: |
        echo "$RUNNER_TEMP/depsolve/bin" >>"$GITHUB_PATH"
        if [[ -n $LINK ]]; then
          links=$RUNNER_TEMP/depsolve/links
          PATH=$links:$PATH "$RUNNER_TEMP/depsolve/bin/depsolve" link "$links" $LINK
          echo "$links" >>"$GITHUB_PATH"
        fi
