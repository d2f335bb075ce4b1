# An image that holds only depsolve and its notices, for other images to copy from. docs/guides/ci.md shows how.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
ARG TARGETARCH
ARG VERSION=dev
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/go/pkg/mod --mount=type=cache,target=/root/.cache/go-build \
    make dist SYSTEMS=linux/$TARGETARCH VERSION=$VERSION \
    && tar -xzf dist/depsolve_*.tar.gz --strip-components=1 -C dist \
    && install -D dist/depsolve out/usr/local/bin/depsolve \
    && install -D -m 644 -t out/usr/local/share/licenses/depsolve dist/THIRD-PARTY-NOTICES.txt

FROM scratch
COPY --from=build /src/out /
ENTRYPOINT ["/usr/local/bin/depsolve"]
