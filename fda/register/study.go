package register

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
)

// Study is a set of curves with what else is known of them. Every list in it has
// an entry for each curve, in the same order.
type Study struct {
	// Channels are one or more values that were recorded together, and so share
	// each curve's warp. Each has its own target, units and noise.
	Channels []Channel
	// Groups and Covariates are fixed effects on timing and amplitude.
	Groups     []Group
	Covariates []Covariate
	// Subjects, if set, names each curve's subject. The errors of the effects then
	// count subjects, however many trials each has.
	Subjects []string
}

// Channel is one value of every curve. A curve may have no values in some channels.
type Channel struct {
	Name   string
	Curves []fda.Curve
}

// Group puts each curve in a class. Each level is compared with the first in sorted
// order, which is that of numbers if all are numbers.
type Group struct {
	Name   string
	Levels []string
}

// Covariate is a number for each curve.
type Covariate struct {
	Name   string
	Values []float64
}

// FitStudy fits the mixed model to a study. Errors in the study or the options
// match [fda.ErrInvalid].
func FitStudy(ctx context.Context, study Study, options Options) (*Result, error) {
	if options.Model == PaperModel {
		return nil, fda.Invalidf("the paper's model knows no channels, groups, covariates or subjects; they need the mixed model")
	}
	options.Model = MixedModel
	if err := options.Validate(); err != nil {
		return nil, err
	}
	return fitMixed(ctx, study, options)
}

// term is one column of the fixed effects' design.
type term struct {
	name, reference string
	values          []float64
}

// terms returns the design of a study of n curves, or why its effects cannot be
// estimated.
func (s Study) terms(n int) ([]term, error) {
	var terms []term
	for _, g := range s.Groups {
		if len(g.Levels) != n {
			return nil, fda.Invalidf("group %q has %d entries for %d curves", g.Name, len(g.Levels), n)
		}
		levels := sortedLevels(g.Levels)
		if len(levels) < 2 {
			return nil, fda.Invalidf("every curve has %q for %q, so there are no groups to compare", levels[0], g.Name)
		}
		if len(levels) > maxTerms {
			return nil, fda.Invalidf("%q has %d levels, too many for groups; give a number as a covariate, and trials of one person by their subject", g.Name, len(levels))
		}
		for _, level := range levels[1:] {
			terms = append(terms, term{name: g.Name + "=" + level, reference: levels[0], values: indicator(g.Levels, level)})
		}
	}
	for _, c := range s.Covariates {
		if sum := floats.Sum(c.Values); len(c.Values) != n || math.IsNaN(sum-sum) {
			return nil, fda.Invalidf("covariate %q must have a finite number for each of the %d curves", c.Name, n)
		}
		terms = append(terms, term{name: c.Name, values: c.Values})
	}
	if s.Subjects != nil && len(s.Subjects) != n {
		return nil, fda.Invalidf("there are %d subjects' names for %d curves", len(s.Subjects), n)
	}
	return terms, s.checkTerms(terms, n)
}

// maxTerms bounds the fixed effects, whose cost grows as the cube of their number.
const maxTerms = 40

func (s Study) checkTerms(terms []term, n int) error {
	if len(terms) == 0 {
		return nil
	}
	if len(terms) > maxTerms {
		return fda.Invalidf("the groups and covariates make %d effects, but at most %d can be estimated", len(terms), maxTerms)
	}
	if units, kind := s.independent(n); units < len(terms)+2 {
		return fda.Invalidf("%d %s are too few: %d effects of groups and covariates need %d", units, kind, len(terms), len(terms)+2)
	}
	// Gram-Schmidt leaves nothing of a term that follows from those before it.
	var basis [][]float64
	for _, t := range terms {
		if slices.Min(t.values) == slices.Max(t.values) {
			return fda.Invalidf("%q is the same for every curve, so it can explain nothing", t.name)
		}
		rest := slices.Clone(t.values)
		floats.AddConst(-stat.Mean(rest, nil), rest)
		floats.Scale(1/floats.Norm(rest, 2), rest)
		for _, unit := range basis {
			floats.AddScaled(rest, -floats.Dot(rest, unit), unit)
		}
		left := floats.Norm(rest, 2)
		const collinear = 1e-3 // a variance inflation factor of a million
		if !(left > collinear) {
			return fda.Invalidf("%q follows from the groups and covariates before it, so their effects cannot be told apart; leave one out", t.name)
		}
		basis = append(basis, floats.ScaleTo(rest, 1/left, rest))
	}
	return nil
}

// independent returns how many independent units a study of n curves has, and
// what they are.
func (s Study) independent(n int) (count int, kind string) {
	if s.Subjects == nil {
		return n, "curves"
	}
	return len(sortedLevels(s.Subjects)), "subjects"
}

// sortedLevels returns the distinct levels in order.
func sortedLevels(all []string) []string {
	levels := slices.Compact(slices.Sorted(slices.Values(all)))
	numbers := map[string]float64{}
	for _, level := range levels {
		number, err := strconv.ParseFloat(level, 64)
		if err != nil {
			return levels
		}
		numbers[level] = number
	}
	slices.SortStableFunc(levels, func(a, b string) int { return cmp.Compare(numbers[a], numbers[b]) })
	return levels
}

func indicator(levels []string, level string) []float64 {
	values := make([]float64, len(levels))
	for i, own := range levels {
		if own == level {
			values[i] = 1
		}
	}
	return values
}

// checkChannels reports channels that do not hold the same curves, and a curve
// that has no value in any.
func checkChannels(channels []Channel) error {
	if len(channels) == 0 || len(channels[0].Curves) == 0 {
		return fda.Invalidf("there are no curves")
	}
	first := channels[0]
	seen := make([]bool, len(first.Curves))
	for _, channel := range channels {
		if !slices.EqualFunc(channel.Curves, first.Curves, func(a, b fda.Curve) bool { return a.Name == b.Name }) {
			return fda.Invalidf("channels %q and %q must hold the same curves, in the same order", first.Name, channel.Name)
		}
		low, high := math.Inf(1), math.Inf(-1)
		for i, c := range channel.Curves {
			if err := c.Validate(); err != nil {
				return channel.named(err)
			}
			if y := c.Present().Y; len(y) > 0 {
				seen[i] = true
				low = min(low, floats.Min(y))
				high = max(high, floats.Max(y))
			}
		}
		if err := model.CheckMagnitude(max(high, -low)); err != nil {
			return channel.named(err)
		}
	}
	if i := slices.Index(seen, false); i >= 0 {
		return fda.Invalidf("curve %q has no values: all are missing; remove it", first.Curves[i].Name)
	}
	return nil
}

// named adds the channel's name, if it has one, to an error.
func (c Channel) named(err error) error {
	if c.Name == "" {
		return err
	}
	return fmt.Errorf("channel %q: %w", c.Name, err)
}

// varies reports whether any curve of the channel has two different values, or, if
// none has two values at all, whether any two curves differ.
func (c Channel) varies() bool {
	var singles []float64
	for _, curve := range c.Curves {
		switch y := curve.Present().Y; {
		case len(y) == 1:
			singles = append(singles, y[0])
		case len(y) > 1 && floats.Min(y) < floats.Max(y):
			return true
		}
	}
	return len(singles) > 1 && floats.Min(singles) < floats.Max(singles)
}
