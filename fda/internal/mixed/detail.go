package mixed

import "slices"

// addDetail lengthens the cosine series whose last terms the data tell much about,
// and reports whether there was one.
func (f *fitter) addDetail() (added bool) {
	if f.Season > 0 {
		return false
	}
	most := 0
	// From the last effects to the first, so that the others keep their places.
	for c, s := range slices.Backward(f.sampling) {
		most = max(most, s.values/3)
		channel := &f.Channels[c]
		if more := f.lengthen(f.firstEffect(c)+firstHeightEffect, channel.Heights, min(s.values/4, maxHeights)); more > 0 {
			channel.Heights += more
			eachDesign(f.curves, c, func(d *design) { d.setCosines(channel.Heights) })
			added = true
		}
	}
	if more := f.lengthen(0, f.Terms, min(most, maxTerms)); more > 0 {
		f.Terms += more
		f.basis = newWarpBasis(f.Model)
		added = true
	}
	f.refreshVariances()
	return added
}

// lengthen gives the series of terms that begins at the first effect half as many
// again, up to the most, if it needs them. It returns how many it added.
func (f *fitter) lengthen(first, terms, most int) int {
	// The share of their prior variance that the data take from the last two terms.
	// Empirical: with less, the boys' warps begin to follow their wiggles.
	const told = 0.3
	end := first + terms
	more := min(3*terms/2, most)/2*2 - terms
	if more <= 0 || f.determined[end-1]+f.determined[end-2] < 2*told {
		return 0
	}
	for _, vectors := range [][][]float64{f.effects, f.Slopes} {
		for i, u := range vectors {
			vectors[i] = slices.Insert(u, end, make([]float64, more)...)
		}
	}
	return more
}
