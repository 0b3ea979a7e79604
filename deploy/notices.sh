#!/bin/sh
# Prints the licence notices of Go and of each module that is linked into postbud for $GOOS and $GOARCH.
# It fails if one of them has none.
set -eu
export LC_ALL=C
go=${GO:-go}

# notices TITLE FOLDER prints every licence file in and below a folder. Further arguments go to find.
notices() {
	title=$1 folder=$2
	shift 2
	files=$(cd "$folder" && find . "$@" -name testdata -prune -o -type f ! -name '*.go' \
		\( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -iname 'patents*' \) -print | sort)
	[ -n "$files" ] || { echo "$title has no licence file in $folder" >&2; exit 1; }
	echo "$files" | while read -r file; do
		printf '\n==== %s: %s ====\n\n' "$title" "${file#./}"
		cat "$folder/$file"
	done
}

modules=$("$go" list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/postbud)
echo "Postbud contains the software below, under these terms."
notices "Go $("$go" env GOVERSION)" "$("$go" env GOROOT)" -maxdepth 1
echo "$modules" | sort -u | while read -r path version dir; do
	notices "$path $version" "$dir"
done
