package forecast

import (
	"cmp"

	"github.com/warpline/warpline/fda"
)

// Method names a way to find the point forecast.
type Method string

// The methods. The zero value means [Blend].
const (
	// Joint conditions height and timing together, and weighs the cut points.
	Joint Method = "joint"
	// Blend mixes Joint with forecasts that use no registration, as cross-validation
	// advises. With [Options.Dates] these include seasonal autoregressions.
	Blend Method = "blend"
	// Paper registers the observed part at the one best cut point, and then
	// conditions height and timing apart.
	Paper Method = "paper"
)

// Bands names a way to find the bands.
type Bands string

// The kinds of band. The zero value means [Calibrated].
const (
	// Calibrated scales the bootstrap's band to the errors that the method makes
	// on training curves that it has not seen.
	Calibrated Bands = "calibrated"
	// Bootstrap is the paper's parametric bootstrap, as it comes.
	Bootstrap Bands = "bootstrap"
	// StudentT is that bootstrap with multivariate t draws of 4 degrees of freedom.
	StudentT Bands = "t"
)

// The defaults of [Options].
const (
	DefaultLevel      = 0.95
	DefaultReplicates = 100
	DefaultDraws      = 50
)

// Options are the settings of a forecast. A zero field means its default.
type Options struct {
	Method Method `json:"method,omitempty"`
	Bands  Bands  `json:"bands,omitempty"`
	// Level is the probability that a band or an interval is meant to hold.
	Level float64 `json:"level,omitempty"`
	// Replicates is the bootstrap's M, and Draws its S for each replicate.
	Replicates int `json:"replicates,omitempty"`
	Draws      int `json:"draws,omitempty"`
	// CutFrom and CutTo bound the cut points, as fractions of the registered
	// interval. By default the range surrounds the points to which the training
	// curves' warps take the last observed time.
	CutFrom float64 `json:"cut_from,omitempty"`
	CutTo   float64 `json:"cut_to,omitempty"`
	// Candidates is the number of cut points: by default 11, or 21 for [Paper].
	Candidates int `json:"candidates,omitempty"`
	// Bounds hold the estimates and the bands. If nil, they are found from the curves.
	Bounds *Bounds `json:"bounds,omitempty"`
	// Dates, if set, say that the curves are cycles of one series.
	Dates *Dates `json:"-"`
}

// Validate reports the first setting that is out of range.
func (o Options) Validate() error {
	// Beyond these a band no longer changes, and a run takes weeks of processor time.
	const (
		mostReplicates = 100_000_000
		mostDraws      = 1_000_000
		mostInAll      = 1e12
		mostCandidates = 1000
	)
	o = o.WithDefaults()
	switch {
	case o.Method != Blend && o.Method != Joint && o.Method != Paper:
		return fda.Invalidf("the method is %q, but must be %s, %s or %s", o.Method, Blend, Joint, Paper)
	case o.Bands != Calibrated && o.Bands != Bootstrap && o.Bands != StudentT:
		return fda.Invalidf("the bands are %q, but must be %s, %s or %s", o.Bands, Calibrated, Bootstrap, StudentT)
	case !(o.Level > 0 && o.Level < 1):
		return fda.Invalidf("the level is %v, but must lie between 0 and 1, as 0.95 does", o.Level)
	case o.Replicates < 1 || o.Replicates > mostReplicates:
		return fda.Invalidf("the number of replicates is %d, but must be from 1 to %d", o.Replicates, mostReplicates)
	case o.Draws < 1 || o.Draws > mostDraws:
		return fda.Invalidf("the number of draws is %d, but must be from 1 to %d", o.Draws, mostDraws)
	case float64(o.Replicates)*float64(o.Draws) > mostInAll:
		return fda.Invalidf("%d replicates of %d draws are more than %g draws in all; ask for fewer of either", o.Replicates, o.Draws, mostInAll)
	case o.Candidates < 3 || o.Candidates > mostCandidates:
		return fda.Invalidf("the number of cut points is %d, but must be from 3 to %d", o.Candidates, mostCandidates)
	case (o.CutFrom != 0 || o.CutTo != 0) && !(0 < o.CutFrom && o.CutFrom < o.CutTo && o.CutTo < 1):
		return fda.Invalidf("the cut points run from %v to %v, but must be two increasing fractions between 0 and 1, such as 0.55 and 0.7",
			o.CutFrom, o.CutTo)
	case o.Bounds != nil:
		return o.Bounds.validate()
	}
	return nil
}

// WithDefaults returns the options with the values that zero fields stand for.
func (o Options) WithDefaults() Options {
	o.Method = cmp.Or(o.Method, Blend)
	o.Bands = cmp.Or(o.Bands, Calibrated)
	o.Level = cmp.Or(o.Level, DefaultLevel)
	o.Replicates = cmp.Or(o.Replicates, DefaultReplicates)
	o.Draws = cmp.Or(o.Draws, DefaultDraws)
	if o.Method == Paper {
		o.Candidates = cmp.Or(o.Candidates, 21)
	}
	o.Candidates = cmp.Or(o.Candidates, 11)
	return o
}
