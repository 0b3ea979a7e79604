package main

import (
	"archive/tar"
	"bytes"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/ulikunitz/xz/lzma"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"postbud": main})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, scripts("testdata/script"))
}

// scripts runs a folder's scripts, each with the MeMos of package memo's tests in $MEMOS.
func scripts(dir string) testscript.Params {
	return testscript.Params{
		Dir:                 dir,
		RequireExplicitExec: true,
		Cmds:                map[string]func(*testscript.TestScript, bool, []string){"status": status, "edit": edit, "archive": archive},
		Setup: func(env *testscript.Env) error {
			memos, err := filepath.Abs("../../memo/testdata")
			env.Setenv("MEMOS", memos)
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return err
		},
	}
}

// status CODE PROGRAM ARG... runs a program, which must exit with that code.
func status(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := err.(interface{ ExitCode() int }); ok {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("the exit status is %d, want %s", code, args[0])
	}
}

// edit FROM TO OLD NEW... copies a file, replacing each OLD with its NEW.
func edit(ts *testscript.TestScript, _ bool, args []string) {
	before := ts.ReadFile(args[0])
	after := strings.NewReplacer(args[2:]...).Replace(before)
	if after == before {
		ts.Fatalf("%s has nothing to replace", args[0])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(after), 0o600))
}

// archive FILE NAME=SOURCE... writes a tar.lzma with entries that postbud pack would
// never write. A SOURCE of @TARGET makes a symbolic link.
func archive(ts *testscript.TestScript, _ bool, args []string) {
	var out bytes.Buffer
	packed, err := lzma.WriterConfig{DictCap: 4 << 20}.NewWriter(&out)
	ts.Check(err)
	w := tar.NewWriter(packed)
	for _, entry := range args[1:] {
		name, source, _ := strings.Cut(entry, "=")
		if target, ok := strings.CutPrefix(source, "@"); ok {
			ts.Check(w.WriteHeader(&tar.Header{Name: name, Typeflag: tar.TypeSymlink, Linkname: target}))
			continue
		}
		content := ts.ReadFile(source)
		ts.Check(w.WriteHeader(&tar.Header{Name: name, Size: int64(len(content))}))
		_, err := w.Write([]byte(content))
		ts.Check(err)
	}
	ts.Check(w.Close())
	ts.Check(packed.Close())
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), out.Bytes(), 0o600))
}
