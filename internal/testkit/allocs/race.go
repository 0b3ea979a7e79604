//go:build race

package allocs

// slack multiplies each bound. The race detector empties pools at random, and turns off optimisations that save allocations.
const slack = 4
