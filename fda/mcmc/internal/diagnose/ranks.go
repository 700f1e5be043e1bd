package diagnose

import (
	"cmp"
	"math"
	"slices"
)

// entry is a draw with its index.
type entry struct {
	value float64
	index int
}

// sorter sorts by spreading values over as many equal buckets as there are values.
// For the usual bell of draws that takes linear time, and a tenth as long as
// comparisons do. Crowded buckets fall back on these.
type sorter struct {
	sorted        []entry
	buckets, ends []int
}

func newSorter(n int) sorter {
	return sorter{sorted: make([]entry, n), buckets: make([]int, n), ends: make([]int, n+1)}
}

// sort returns finite values in increasing order.
func (s *sorter) sort(x []float64) []entry {
	const crowded = 24 // values, about where insertion sort falls behind
	low, high := x[0], x[0]
	for _, v := range x {
		if v < low {
			low = v
		} else if v > high {
			high = v
		}
	}
	scale := float64(len(x)-1) / (high - low)
	clear(s.ends)
	for k, v := range x {
		bucket := 0
		if at := (v - low) * scale; at < float64(len(x)) { // not NaN or infinite
			bucket = int(at)
		}
		s.buckets[k] = bucket
		s.ends[bucket+1]++
	}
	fullest := 0
	for b := 1; b < len(s.ends); b++ {
		fullest = max(fullest, s.ends[b])
		s.ends[b] += s.ends[b-1]
	}
	for k, bucket := range s.buckets {
		s.sorted[s.ends[bucket]] = entry{x[k], k}
		s.ends[bucket]++
	}
	for b, start := 0, 0; fullest > crowded && b < len(x); b, start = b+1, s.ends[b] {
		if s.ends[b]-start > crowded {
			slices.SortFunc(s.sorted[start:s.ends[b]], func(a, b entry) int { return cmp.Compare(a.value, b.value) })
		}
	}
	insertionSort(s.sorted)
	return s.sorted
}

func insertionSort(entries []entry) {
	for k, e := range entries {
		for ; k > 0 && entries[k-1].value > e.value; k-- {
			entries[k] = entries[k-1]
		}
		entries[k] = e
	}
}

// quantile interpolates between order statistics, as R's default, type 7, does
// (Hyndman and Fan, The American Statistician 50, 1996). gonum has no such type.
func quantile(sorted []entry, p float64) float64 {
	at := 1 + float64(float64(len(sorted)-1)*p) // the conversion forbids a fused multiply-add
	below := math.Floor(at)
	low := sorted[int(below)-1].value
	high := sorted[int(math.Ceil(at))-1].value
	if low == high {
		return low
	}
	return (1-(at-below))*low + (at-below)*high
}

// fold returns the distances from the median in increasing order, by merging the
// two sides.
func (w *Workspace) fold(sorted []entry, median float64) []entry {
	left, right := len(sorted)/2-1, len(sorted)/2
	for k := range w.folded {
		if left < 0 || (right < len(sorted) && sorted[right].value-median < median-sorted[left].value) {
			w.folded[k] = entry{sorted[right].value - median, sorted[right].index}
			right++
		} else {
			w.folded[k] = entry{median - sorted[left].value, sorted[left].index}
			left--
		}
	}
	return w.folded
}

// normalise sets the halves to the normal scores of their ranks. Ties share their
// mean rank.
func (w *Workspace) normalise(sorted []entry) {
	ranked := 0
	for start, end := 0, 0; start < len(sorted); start = end {
		ties := 0
		for ; end < len(sorted) && sorted[end].value == sorted[start].value; end++ {
			if w.place[sorted[end].index] >= 0 {
				ties++
			}
		}
		for _, e := range sorted[start:end] {
			if at := w.place[e.index]; at >= 0 {
				w.halves[at] = w.scores[2*ranked+ties-1]
			}
		}
		ranked += ties
	}
}
