#!/usr/bin/env bash
# Builds release archives and their checksums:
#
#   deploy/release.sh VERSION [OS/ARCH...]
#
# They go to $DIST, by default ./dist.
set -euo pipefail

version=${1:?usage: deploy/release.sh VERSION [OS/ARCH...]}
shift
platforms=("$@")
[ $# -gt 0 ] || platforms=(linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64)

dist=$(mkdir -p "${DIST:-dist}" && cd "${DIST:-dist}" && pwd)
cd "$(dirname "$0")/.."
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

# The licences of the modules in the binary ask to travel with it.
notices() {
  go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/warpline | sort -u |
    while read -r module dir; do
      for file in "$dir"/{LICENSE,LICENCE,COPYING,NOTICE}*; do
        [ ! -f "$file" ] || { printf '\n==== %s ====\n\n' "$module"; cat "$file"; }
      done
    done
}

for platform in "${platforms[@]}"; do
  export CGO_ENABLED=0 GOOS=${platform%/*} GOARCH=${platform#*/}
  name=warpline_${version}_${GOOS}_${GOARCH}
  go build -trimpath -ldflags "-s -w -X github.com/warpline/warpline/internal/version.release=$version" \
    -o "$stage/$name/" ./cmd/warpline
  notices >"$stage/$name/THIRD_PARTY_LICENSES"
  tar -c --exclude '*.go' LICENSE README.md clients docs examples | tar -x -C "$stage/$name"
  tar -czf "$dist/$name.tar.gz" -C "$stage" "$name"
  echo "$dist/$name.tar.gz"
done

cd "$dist"
checksum=(sha256sum)
command -v sha256sum >/dev/null || checksum=(shasum -a 256)
"${checksum[@]}" "warpline_${version}"_*.tar.gz >"warpline_${version}_checksums.txt"
