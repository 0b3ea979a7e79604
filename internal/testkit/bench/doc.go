// Package bench holds the benchmarks of "make bench", which measure the built
// program as a process of its own. The results are in docs/performance.md.
// It also holds the test of the program's memory under costly inputs.
package bench
