package input

import (
	"cmp"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// Dataset returns the file's curves, or the cycles of its one series, and adds
// what was left out to the notes. If no rule for cutting is given, a series is
// cut into calendar years, unless it spans less than two: then it is a curve.
func (f *File) Dataset(cut cycles.Options) (*codec.Dataset, error) {
	if f.Series == nil {
		if cut.Rule != "" && cut.Rule != cycles.Day || cut.YearStarts != 0 || cut.StartAbove != nil || cut.StartBelow != nil {
			return nil, f.wrap(fda.Invalidf("--cycles, --year-starts, --start-above and --start-below apply to a dated series, but this file holds "+
				"curves, with times in %s; undated monthly values need --start, as in --start 1950-06", source.Quote(f.Axes.Time)))
		}
		return &codec.Dataset{Curves: f.Curves, Unfinished: f.Unfinished, Axes: f.Axes, Study: f.Study}, nil
	}
	var all []Series
	for s, err := range f.sound() {
		if err != nil {
			return nil, err
		}
		all = append(all, s)
		if len(all) > 1 && (!isShort(all[0], cut) || !isShort(s, cut)) || len(all) > source.MaxCurves {
			return nil, f.tooManySeries()
		}
	}
	if isShort(all[0], cut) {
		return f.shortSeries(all)
	}
	return f.cycles(all[0], cut)
}

// isShort reports whether a series is better taken as a curve than cut into years.
func isShort(s Series, cut cycles.Options) bool {
	return cut.Rule == "" && cut.YearStarts == 0 && cut.Like == nil && len(s.Days) > 0 && s.Days[len(s.Days)-1]-s.Days[0] < 690
}

func (f *File) shortSeries(all []Series) (*codec.Dataset, error) {
	d := &codec.Dataset{Axes: codec.Axes{Time: "days since the first date", Value: f.Axes.Value}}
	if all[0].Monthly {
		d.Axes.Time = "months since the first date"
	}
	for _, s := range all {
		if s.Monthly != all[0].Monthly {
			return nil, f.wrap(fda.Invalidf("only one of %s and %s is monthly", source.Quote(all[0].Name), source.Quote(s.Name)))
		}
		d.Curves = append(d.Curves, s.Curve())
	}
	f.Note("The dates span less than two years, so each series is one curve, in %s; --cycles cuts it instead.", d.Axes.Time)
	return d, nil
}

func (f *File) tooManySeries() error {
	const most = 12
	var names []string
	more := ""
	for s, err := range f.Series {
		if err != nil || len(names) == most {
			more = " and more"
			break
		}
		names = append(names, s.Name)
	}
	if f.Columns {
		return f.wrap(fda.Invalidf("there are several columns of values; choose one with --var, or give them all to `warpline batch`: %s%s",
			source.List(names), more))
	}
	return f.wrap(fda.Invalidf("there are several series; choose one with --series, average them with --mean, "+
		"or give them all to `warpline batch`: %s%s", source.List(names), more))
}

func (f *File) cycles(s Series, cut cycles.Options) (*codec.Dataset, error) {
	if len(s.Days) == 0 && (f.options.From != "" || f.options.To != "") {
		return nil, f.wrap(fda.Invalidf("no date lies between --from and --to"))
	}
	r, err := cycles.Cut(s.Series, cut)
	if err != nil {
		return nil, f.wrap(fda.Invalidf("series %s: %w", source.Quote(s.Name), err))
	}
	if len(r.Curves) == 0 {
		return nil, f.wrap(fda.Invalidf("series %s, from %s to %s, has no whole cycle%s", source.Quote(s.Name),
			s.Label(0), s.Label(len(s.Days)-1), whyNone(r)))
	}
	switch asked := cut.Rule != "" || cut.YearStarts != 0; {
	case cut.Like != nil && (r.Layout.Rule != cut.Like.Rule || r.Layout.YearStarts != cut.Like.YearStarts):
		f.Note("The series was cut %s, but the run's own %s, so their timing cannot be compared.", describeCut(&r.Layout), describeCut(cut.Like))
	case cut.Like != nil && !asked:
		f.Note("The series was cut %s, as the run's own was.", describeCut(cut.Like))
	case !asked && r.QuietMonth == 0:
		f.Note("The series was cut into calendar years; --cycles trough or --cycles peak follows its own seasons.")
	}
	f.Notes = append(f.Notes, remarks(s, r, cut)...)
	dataset := f.cutDataset(r)
	if !cut.Forecasting && !s.Monthly {
		// A forecast from this run's fit needs the same cycles without a view of the future.
		cut.Forecasting, cut.Observed, cut.Like = true, false, nil
		cut.Rule, cut.YearStarts = r.Layout.Rule, r.Layout.YearStarts
		if trailing, err := cycles.Cut(s.Series, cut); err == nil && len(trailing.Curves) > 0 {
			dataset.Trailing = f.cutDataset(trailing)
		}
	}
	return dataset, nil
}

func (f *File) cutDataset(r *cycles.Result) *codec.Dataset {
	axes := codec.Axes{Time: r.Layout.Unit + " since the cycle began", Value: f.Axes.Value}
	return &codec.Dataset{Curves: r.Curves, Unfinished: r.Unfinished, Cycles: &r.Layout, Axes: axes}
}

func describeCut(l *cycles.Layout) string {
	switch {
	case l.Rule != cycles.Year:
		return "at each " + string(l.Rule)
	case l.YearStarts != 0:
		return "into years that start in " + time.Month(l.YearStarts).String()
	}
	return "into calendar years"
}

func whyNone(r *cycles.Result) string {
	switch {
	case r.Filtered > 0:
		return " that starts within --start-above and --start-below"
	case len(r.Gaps) > 0:
		return " without a long gap, as in " + r.Gaps[0].String() + "; --max-gap allows longer ones"
	}
	return ""
}

// remarks says what became of a series on its way to cycles.
func remarks(s Series, r *cycles.Result, cut cycles.Options) (sentences []string) {
	if month := time.Month(r.QuietMonth); r.QuietMonth != 0 && r.Layout.YearStarts != 0 {
		sentences = append(sentences, fmt.Sprintf("The season crosses New Year, so years were cut at its quiet time, the start of %s; "+
			"--cycles year keeps calendar years.", month))
	} else if r.QuietMonth != 0 {
		sentences = append(sentences, fmt.Sprintf("Calendar years split the season, which crosses New Year; --year-starts %s keeps it whole.",
			strings.ToLower(month.String())))
	}
	if r.OffSeason > 0 {
		sentences = append(sentences, fmt.Sprintf("Most years lack the same %d days, which were taken as out of season and not as a gap.", r.OffSeason))
	}
	if s.Flagged > 0 {
		sentences = append(sentences, fmt.Sprintf("Values that failed their publisher's quality checks were left out: %d.", s.Flagged))
	}
	if len(r.Gaps) > 0 {
		sentences = append(sentences, "Years with long gaps were left out: "+strings.Join(codec.Map(r.Gaps, cycles.Gap.String), ", ")+".")
	}
	if r.Reach > 0 && cut.Forecasting {
		sentences = append(sentences, fmt.Sprintf("Each value was smoothed over the %d days before it; --smooth changes that.", r.Reach))
	} else if r.Reach > 0 {
		sentences = append(sentences, fmt.Sprintf("The values were smoothed over %d days either side; --smooth changes that.", r.Reach))
	}
	return sentences
}

// sound yields the file's series, if it has any, with the trouble of one as an error.
func (f *File) sound() iter.Seq2[Series, error] {
	return func(yield func(Series, error) bool) {
		if f.Series == nil {
			return
		}
		for s, err := range f.Series {
			if !yield(s, cmp.Or(err, s.Err)) {
				return
			}
		}
	}
}
