//go:build interop

package lzma

import (
	"bytes"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
)

func TestInteropXZReadsAnyInput(t *testing.T) {
	xz, path := interop.Program(t, "xz"), filepath.Join(t.TempDir(), "data.lzma")
	rng := rand.New(rand.NewPCG(9, 9))
	for size := 0; size < 3*windowSize; size = size*3 + 1 {
		data := patchwork(rng, size)
		if err := os.WriteFile(path, compress(t, data, 1+rng.IntN(70_000)), 0o600); err != nil {
			t.Fatal(err)
		}
		if interop.Run(t, xz, "--format=lzma", "-dc", path) != string(data) {
			t.Errorf("%d bytes came back changed", size)
		}
	}
}

func TestInteropXZReadsAStreamPastFourGiB(t *testing.T) {
	if testing.Short() || raceDetector() {
		t.Skip("takes several seconds, and far longer under the race detector")
	}
	cmd := exec.CommandContext(t.Context(), interop.Program(t, "xz"), "--format=lzma", "-dc")
	var stream bytes.Buffer
	z, want, got := NewWriter(&stream), crc32.NewIEEE(), crc32.NewIEEE()
	in, piece := io.MultiWriter(z, want), bytes.Repeat(noise(10, 1001), 1000)
	for i := range uint64(4400) {
		copy(piece[i:], noise(i, 20))
		if _, err := in.Write(piece); err != nil {
			t.Fatal(err)
		}
	}
	if err := z.Close(); err != nil {
		t.Fatal(err)
	}
	cmd.Stdin, cmd.Stdout = &stream, got
	if err := cmd.Run(); err != nil || got.Sum32() != want.Sum32() {
		t.Errorf("checksum %08x, want %08x, error %v", got.Sum32(), want.Sum32(), err)
	}
}

func raceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
