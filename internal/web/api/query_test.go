package api

import (
	"strings"
	"testing"
)

func TestAPageOfLargeItemsEndsEarlyAndLeadsOn(t *testing.T) {
	got, err := page([]int64{9, 8, 7, 6}, 100, func(n int64) int64 { return n },
		func(int64) (string, error) { return strings.Repeat("a", maxPageSize/2), nil })
	if err != nil || len(got.Items) != 2 || got.Next != "8" {
		t.Errorf("%d items, next %q, %v", len(got.Items), got.Next, err)
	}
}
