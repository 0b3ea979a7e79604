#!/bin/sh
# Builds the release files. Usage: dist.sh FOLDER VERSION OS/ARCH...
set -eu
out=$1 version=$2
shift 2
mkdir -p "$out"
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
umask 022

# deb BINARY ARCH NOTICES
deb() {
	root=$stage/$2
	install -D -m 755 "$1" "$root/usr/bin/postbud"
	install -D -m 644 -t "$root/lib/systemd/system" deploy/debian/postbud.service
	install -D -m 644 -t "$root/usr/share/doc/postbud" docs/*
	install -D -m 644 "$3" "$root/usr/share/doc/postbud/NOTICES.txt"
	install -D -m 644 -t "$root/usr/share/postbud" deploy/prometheus/alerts.yml deploy/grafana/postbud.json
	install -D -m 644 "$stage/completion" "$root/usr/share/bash-completion/completions/postbud"
	install -D -m 755 -t "$root/DEBIAN" deploy/debian/postinst deploy/debian/prerm
	sed "s/@VERSION@/$version/; s/@ARCH@/$2/" deploy/debian/control >"$root/DEBIAN/control"
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$out/postbud_${version}_$2.deb"
}

export CGO_ENABLED=0
"${GO:-go}" run -trimpath ./cmd/postbud completion bash >"$stage/completion"
for target; do
	os=${target%/*} arch=${target#*/}
	binary=$out/postbud-$os-$arch$(GOOS=$os "${GO:-go}" env GOEXE)
	GOOS=$os GOARCH=$arch "${GO:-go}" build -trimpath -o "$binary" \
		-ldflags "-s -w -X github.com/postbud/postbud/internal/ops/version.release=$version" ./cmd/postbud
	notices=$out/postbud-$os-$arch.NOTICES.txt
	GOOS=$os GOARCH=$arch deploy/notices.sh >"$notices"
	[ "$os" != linux ] || deb "$binary" "$arch" "$notices"
done
cd "$out" && sha256sum postbud* >SHA256SUMS
