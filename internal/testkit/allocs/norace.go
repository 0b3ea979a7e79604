//go:build !race

package allocs

const slack = 1
