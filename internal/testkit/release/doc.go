// Package release holds the interop tests that guard what each release promises: its
// names keep working, and what it stored opens whole. The tests take each release from
// the git history, build it, and compare it with the working tree.
package release
