GO ?= go
# The race detector needs a C compiler. Nothing else does.
RACE ?= $(shell command -v "$$($(GO) env CC)" >/dev/null 2>&1 && [ "$$($(GO) env CGO_ENABLED)" = 1 ] && echo -race)

.PHONY: build demo test interop lint bench chaos fuzz

build:
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/ ./cmd/postbud

demo: build
	bin/postbud demo

# Needs only Go.
test:
	$(GO) test $(RACE) ./...

# Against programs that others wrote; .ci/run lists them. Needs ../shared.
interop:
	$(GO) test -tags interop -run '^TestInterop' ./...

lint:
	@test -z "$$(gofmt -l .)" || { gofmt -l .; echo "run gofmt -w on these"; exit 1; }
	$(GO) vet ./...
	$(GO) vet -tags interop ./...
	GOOS=windows $(GO) vet ./...
	$(GO) run honnef.co/go/tools/cmd/staticcheck@v0.8.2 -tags interop ./...

# Real processes; see docs/performance.md. Needs ../shared.
bench:
	$(GO) test -tags interop -run '^$$' -bench . -benchtime 1x -timeout 30m ./internal/bench

# The full run of docs/reliability.md. It needs root or sudo, to fill a disk of its own.
LETTERS ?= 100000
KILLS ?= 200
SEED ?= 1
chaos:
	$(GO) test -tags interop -run '^TestInteropChaos' -v -count 1 -timeout 2h ./internal/chaos -letters $(LETTERS) -kills $(KILLS) -seed $(SEED)

# Each fuzz target in turn. Their seeds are part of make test.
FUZZTIME ?= 30s
fuzz:
	@grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z]*' . | sed 's|/[^/]*:func||' | while read -r package target; do \
		$(GO) test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) $$package || exit; done
