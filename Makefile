GO ?= go
# The race detector needs a C compiler. Nothing else does.
RACE ?= $(shell command -v "$$($(GO) env CC)" >/dev/null 2>&1 && [ "$$($(GO) env CGO_ENABLED)" = 1 ] && echo -race)

# SQLite and its C library are C translated to Go, and the rest are tight loops of arithmetic. Instrumenting them finds
# nothing of ours, and makes the tests several times as slow.
UNINSTRUMENTED = modernc.org/sqlite/lib modernc.org/libc/... modernc.org/memory github.com/ulikunitz/xz/... \
	$(addprefix crypto/internal/fips140/,bigmod edwards25519/... mlkem nistec/... sha256 sha3) math/big compress/flate regexp/syntax
RACEFLAGS = $(if $(RACE),-race $(foreach p,$(UNINSTRUMENTED),'-gcflags=$(p)=-race=false -d=checkptr=0'))

# Builds that share these flags share Go's cache.
export GOFLAGS += -trimpath
STATIC = CGO_ENABLED=0

.PHONY: build demo test interop lint vuln bench chaos fuzz dist

build:
	$(STATIC) $(GO) build -o bin/ ./cmd/postbud

demo: build
	bin/postbud demo

# Needs only Go. Left to itself, the race detector idles for a second at the end of each package.
test:
	GORACE=atexit_sleep_ms=0 $(GO) test -vet=off $(RACEFLAGS) ./...

# Against programs that others wrote; .ci/run lists them. Needs ../shared. The model tests get further
# here than with the race detector.
interop:
	$(STATIC) $(GO) test -vet=off -tags interop -run '^TestInterop' ./...
	$(STATIC) $(GO) test -vet=off -tags interop -run '^TestModelOfTheOutbox' ./internal/send/outbox -histories 200
	$(STATIC) $(GO) test -vet=off -tags interop -run '^TestModelOfTheState' ./internal/send/outbox -histories 20000
	$(STATIC) $(GO) test -vet=off -tags interop -run '^TestModel' ./internal/receive/inbox -histories 15

lint:
	@test -z "$$(gofmt -l .)" || { gofmt -l .; echo "run gofmt -w on these"; exit 1; }
	$(STATIC) $(GO) vet -tags interop ./...
	$(STATIC) $(GO) run honnef.co/go/tools/cmd/staticcheck@v0.8.2 -tags interop ./...

# Known vulnerabilities in the code that we call. It fetches Go's database of them, so it stays out of CI.
vuln:
	$(STATIC) $(GO) run golang.org/x/vuln/cmd/govulncheck@v1.11.0 ./...

# Real processes; see docs/performance.md. Needs ../shared.
bench:
	$(STATIC) $(GO) test -tags interop -run '^$$' -bench . -benchtime 1x -timeout 1h ./internal/testkit/bench

# The full run of docs/reliability.md. It needs root or sudo, to fill a disk of its own.
LETTERS ?= 100000
KILLS ?= 200
SEED ?= 1
chaos:
	$(STATIC) $(GO) test -tags interop -run '^TestInteropChaos' -v -count 1 -timeout 2h ./internal/testkit/chaos -letters $(LETTERS) -kills $(KILLS) -seed $(SEED)

# Each fuzz target in turn. Their seeds are part of make test.
FUZZTIME ?= 30s
fuzz:
	@grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z]*' . | sed 's|/[^/]*:func||' | while read -r package target; do \
		$(GO) test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) $$package || exit; done

# Static binaries with their licence notices, and a .deb for each Linux one. Needs dpkg-deb.
DIST ?= dist
TARGETS ?= linux/amd64 linux/arm64 windows/amd64
VERSION ?= $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/^v//; s/-/+/g' | grep . || git log -1 --format='0~%cd.%h' --date=format:%Y%m%d 2>/dev/null || echo 0)
dist:
	GO=$(GO) deploy/dist.sh '$(DIST)' '$(VERSION)' $(TARGETS)
