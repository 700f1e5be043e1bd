package source

import (
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/fda"
)

// dropOutShare is the share of the area that may be missing at some date without
// a warning. A place that differs from the mean by as much as the season's range
// then moves the mean by at most this share of that range.
const dropOutShare = 0.02

// Mean yields the weighted mean over places, Σ wᵢ yᵢ(t) / Σ wᵢ, for each level or
// member. A missing value weighs nothing. The grid of c loses its places at once,
// and its notes warn if the mean covers different places at different dates.
func Mean(all iter.Seq2[Series, error], c *Contents) iter.Seq2[Series, error] {
	whole := c.Grid
	c.Grid = whole.layers()
	return func(yield func(Series, error) bool) {
		var sums []*weightedSum
		byName := map[string]*weightedSum{}
		for s, err := range all {
			name := meanName(s.Labels)
			if err == nil && byName[name] == nil {
				byName[name] = newWeightedSum(name, s, whole)
				sums = append(sums, byName[name])
			}
			if err == nil {
				err = byName[name].add(s)
			}
			if err != nil {
				yield(Series{}, err)
				return
			}
		}
		for _, sum := range sums {
			sum.warnOfDropOuts(c)
			if !yield(sum.mean(), nil) {
				return
			}
		}
	}
}

func meanName(labels []DimensionValue) string {
	name := "mean"
	for _, label := range labels {
		name += "_" + label.Dimension + "=" + label.Value
	}
	return name
}

// weightedSum is a mean in the making.
type weightedSum struct {
	Series
	weights []float64 // of the values at each date
	total   float64   // of the series that have any value
}

func newWeightedSum(name string, first Series, grid *Grid) *weightedSum {
	sum := &weightedSum{weights: make([]float64, len(first.Days))}
	sum.Series = Series{Series: first.Series, Place: Nowhere(), Labels: first.Labels, Anonymous: len(first.Labels) == 0}
	sum.Name = name
	sum.Values = make([]float64, len(first.Days))
	for k, i := range first.Index {
		if grid != nil && grid.Dimensions[k].Role == RoleLayer {
			sum.Index = append(sum.Index, i)
		}
	}
	return sum
}

func (sum *weightedSum) add(s Series) error {
	if s.Err != nil {
		return s.Err
	}
	if !slices.Equal(s.Days, sum.Days) {
		return fda.Invalidf("--mean needs series with the same dates, but those of %s differ from the first", Quote(s.Name))
	}
	weight := s.Weight()
	sum.Flagged += s.Flagged
	if s.Observations() > 0 {
		sum.total += weight
	}
	for i, v := range s.Values {
		if !math.IsNaN(v) {
			sum.Values[i] += weight * v
			sum.weights[i] += weight
		}
	}
	return nil
}

func (sum *weightedSum) mean() Series {
	for i, weight := range sum.weights {
		sum.Values[i] /= weight
	}
	sum.Area = sum.total
	return sum.Series
}

func (sum *weightedSum) warnOfDropOuts(c *Contents) {
	dates, worst := 0, -1
	for i, weight := range sum.weights {
		if weight > 0 && weight < (1-dropOutShare)*sum.total {
			if dates++; worst < 0 || weight < sum.weights[worst] {
				worst = i
			}
		}
	}
	if dates > 0 {
		c.Note("Cells or stations drop out of %s at %d of %d dates: in %s it covers only %.0f%% of their area. If they are missing "+
			"in one season, as under ice or cloud, that distorts the mean's season; choose a --box that has values all year, or leave out --mean.",
			Quote(sum.Name), dates, len(sum.Days), sum.Label(worst), math.Floor(100*sum.weights[worst]/sum.total))
	}
}

// layers returns what is left of a grid without its places and stations.
func (g *Grid) layers() *Grid {
	if g == nil {
		return nil
	}
	spatial := func(d Dimension) bool { return d.Role == RolePlace || d.Role == RoleStation }
	left := &Grid{Dimensions: slices.DeleteFunc(slices.Clone(g.Dimensions), spatial)}
	for _, v := range g.Variables {
		if len(v.Dimensions) > 0 && v.Dimensions[0].Role == RoleLayer && !slices.ContainsFunc(v.Dimensions, spatial) {
			left.Variables = append(left.Variables, v)
		}
	}
	gone := func(name string) bool { return left.Variable(name) == nil }
	left.Coordinates = strings.Join(slices.DeleteFunc(strings.Fields(g.Coordinates), gone), " ")
	return left
}
