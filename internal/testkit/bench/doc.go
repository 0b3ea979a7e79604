// Package bench holds the benchmarks of "make bench", which measure the built
// program as a process of its own. The results are in docs/performance.md.
package bench
