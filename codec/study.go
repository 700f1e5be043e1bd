package codec

import "github.com/warpline/warpline/fda"

// Study is what a table says of its curves beyond one value at each time. Every
// list in it has an entry for each curve of its dataset, in the same order.
type Study struct {
	// Channels are the values that share each curve's warp. The first repeats the
	// curves' own values.
	Channels   []Channel   `json:"channels,omitempty"`
	Groups     []Factor    `json:"groups,omitempty"`
	Covariates []Covariate `json:"covariates,omitempty"`
	// Subject says which curves are repeated trials of one subject, or is nil.
	Subject *Factor `json:"subject,omitempty"`
}

// Channel is one of several values that were recorded together.
type Channel struct {
	Name   string      `json:"name"`
	Values [][]float64 `json:"-"` // at the times of each curve; NaN marks a missing value
}

// Factor is a column that puts each curve in a class.
type Factor struct {
	Name   string   `json:"name"`
	Levels []string `json:"levels"`
}

// Covariate is a column with a finite number for each curve.
type Covariate struct {
	Name   string    `json:"name"`
	Values []float64 `json:"values"`
}

// IsZero reports whether the study adds nothing to the curves.
func (s Study) IsZero() bool {
	return len(s.Channels) == 0 && len(s.Groups) == 0 && len(s.Covariates) == 0 && s.Subject == nil
}

// Select returns the study of the curves with these indices.
func (s Study) Select(curves []int) Study {
	var kept Study
	for _, c := range s.Channels {
		kept.Channels = append(kept.Channels, Channel{Name: c.Name, Values: pick(c.Values, curves)})
	}
	for _, g := range s.Groups {
		kept.Groups = append(kept.Groups, Factor{Name: g.Name, Levels: pick(g.Levels, curves)})
	}
	for _, c := range s.Covariates {
		kept.Covariates = append(kept.Covariates, Covariate{Name: c.Name, Values: pick(c.Values, curves)})
	}
	if s.Subject != nil {
		kept.Subject = &Factor{Name: s.Subject.Name, Levels: pick(s.Subject.Levels, curves)}
	}
	return kept
}

func pick[T any](items []T, indices []int) []T {
	return Map(indices, func(i int) T { return items[i] })
}

// check reports the first list that does not match the curves.
func (s Study) check(curves []fda.Curve) error {
	mismatch := func(name string) error {
		return fda.Invalidf("%q does not have an entry for each curve and point", name)
	}
	for _, c := range s.Channels {
		if len(c.Values) != len(curves) {
			return mismatch(c.Name)
		}
		for i, values := range c.Values {
			if len(values) != len(curves[i].T) {
				return mismatch(c.Name)
			}
		}
	}
	for _, g := range s.Groups {
		if len(g.Levels) != len(curves) {
			return mismatch(g.Name)
		}
	}
	for _, c := range s.Covariates {
		if len(c.Values) != len(curves) {
			return mismatch(c.Name)
		}
	}
	if s.Subject != nil && len(s.Subject.Levels) != len(curves) {
		return mismatch(s.Subject.Name)
	}
	return nil
}

// ChannelCurves returns the curves of channel k.
func (d *Dataset) ChannelCurves(k int) []fda.Curve {
	curves := make([]fda.Curve, len(d.Curves))
	for i, c := range d.Curves {
		curves[i] = fda.Curve{Name: c.Name, T: c.T, Y: d.Study.Channels[k].Values[i]}
	}
	return curves
}
