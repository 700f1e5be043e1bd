package cycles

import (
	"cmp"

	"github.com/warpline/warpline/fda"
)

// Rule says where one cycle ends and the next begins.
type Rule string

// The rules for cutting. Cycles cut at a trough or a peak share their ends and
// differ in length; years share one grid.
const (
	Year   Rule = "year"
	Trough Rule = "trough"
	Peak   Rule = "peak"
	// Day makes a curve of each day. It needs times of day, which a [Series] lacks,
	// so it is the reader of a file that applies it.
	Day Rule = "day"
)

// Options are the settings of [Cut]. The zero value cuts calendar years.
type Options struct {
	Rule Rule `json:"rule,omitempty"`
	// StartAbove and StartBelow, if set, keep only the finished cycles whose first
	// value lies strictly beyond them.
	StartAbove *float64 `json:"start_above,omitempty"`
	StartBelow *float64 `json:"start_below,omitempty"`
	// Reach is how many days away from a day its smoothed value draws on. If
	// nil, it grows with the noise. Monthly series are never smoothed.
	Reach *int `json:"reach,omitempty"`
	// Forecasting smooths each day from the days up to it alone, so that the
	// observed part of a cycle holds none of its future.
	Forecasting bool `json:"forecasting,omitempty"`
	// YearStarts is the month, from 1 to 12, in which years begin. Zero is January.
	YearStarts int `json:"year_starts,omitempty"`
	// MaxGap, if set, is the most days in a row that may lack a value. It replaces
	// the default of 31 days, or 2 months.
	MaxGap *int `json:"max_gap,omitempty"`
	// Observed makes cycles of the observations at their own times, for a model that
	// estimates their noise. Nothing is bridged, nor smoothed unless Reach is set,
	// and a time of year that is missing in most years counts as no gap.
	Observed bool `json:"observed,omitempty"`
	// FindStart lets years begin at the series' quiet time if New Year would split
	// its season. It yields to Rule, YearStarts, StartAbove and StartBelow.
	FindStart bool `json:"find_start,omitempty"`
	// Like, if set, is an earlier cut that this one repeats in all that the other
	// options leave open, so that the new cycles can be compared with the old.
	Like *Layout `json:"-"`
}

// Validate reports the first setting that is out of range.
func (o Options) Validate() error {
	switch {
	case o.Rule != "" && o.Rule != Year && o.Rule != Trough && o.Rule != Peak && o.Rule != Day:
		return fda.Invalidf("cycles are cut by trough, peak, year or day, not by %q", o.Rule)
	case o.YearStarts < 0 || o.YearStarts > 12:
		return fda.Invalidf("years start in a month from 1 to 12, not %d", o.YearStarts)
	case o.YearStarts != 0 && o.Rule != "" && o.Rule != Year:
		return fda.Invalidf("cycles that are cut by %s start in no fixed month", o.Rule)
	case o.MaxGap != nil && (*o.MaxGap < 0 || *o.MaxGap > 365):
		return fda.Invalidf("the longest gap is from 0 to 365 days, not %d", *o.MaxGap)
	case o.Reach != nil && (*o.Reach < 0 || *o.Reach > 183):
		return fda.Invalidf("smoothing reaches from 0 to 183 days, not %d", *o.Reach)
	case o.StartAbove != nil && o.StartBelow != nil && !(*o.StartAbove < *o.StartBelow):
		return fda.Invalidf("no cycle can start above %v and below %v", *o.StartAbove, *o.StartBelow)
	}
	return nil
}

// resolved returns the options with what they leave open taken from Like.
func (o Options) resolved() Options {
	if o.Like == nil {
		return o
	}
	if o.Rule == "" && o.YearStarts == 0 {
		o.Rule = o.Like.Rule
	}
	if o.Rule == Year {
		o.YearStarts = cmp.Or(o.YearStarts, o.Like.YearStarts, 1)
	}
	o.Reach = cmp.Or(o.Reach, o.Like.Reach)
	o.MaxGap = cmp.Or(o.MaxGap, o.Like.MaxGap)
	o.Observed = o.Observed || o.Like.Observed
	return o
}

// The longest runs of missing values that a cycle may hold, by default.
const (
	maxGapMonths = 2
	maxGapDays   = 31
	// maxGapComposites is for cycles of observations. Clouds often hide two or
	// three of a satellite's 16-day composites in a row.
	maxGapComposites = 3
)

// longestGap returns the most months, or days, that may lack a value in a series
// whose dates are step days apart.
func (o Options) longestGap(monthly bool, step int) int {
	switch {
	case o.MaxGap != nil && monthly:
		return *o.MaxGap / 30
	case o.MaxGap != nil:
		return max(*o.MaxGap, step-1) // the days between two dates are no gap
	case monthly:
		return maxGapMonths
	case o.Observed:
		return max(maxGapDays, (maxGapComposites+1)*step-1)
	}
	return maxGapDays
}

func (o Options) filters() bool { return o.StartAbove != nil || o.StartBelow != nil }

func (o Options) keeps(first float64) bool {
	return (o.StartAbove == nil || first > *o.StartAbove) && (o.StartBelow == nil || first < *o.StartBelow)
}
