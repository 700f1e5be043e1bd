package register

import (
	"slices"
	"testing"

	"github.com/warpline/warpline/fda/internal/mixed"
)

func TestAMixedFitSaysWhyItStopped(t *testing.T) {
	for want, fit := range map[Stop]*mixed.Fit{
		Settled:         {Converged: true},
		Circling:        {Converged: true, Circled: true},
		OutOfIterations: {},
	} {
		if got := mixedStop(fit); got != want {
			t.Errorf("stopped as %s, want %s", got, want)
		}
	}
}

func TestOneOddYearAmongManyIsNoTiming(t *testing.T) {
	for _, c := range []struct {
		years int
		shift float64 // of one year, in standard errors
		want  bool
	}{{3, 2.5, true}, {70, 2.5, false}, {70, 4, true}} {
		usual := Season{SeasonTiming: SeasonTiming{Shift: Estimate{SE: 1}}}
		s := Seasons{Curves: slices.Repeat([]Season{usual}, c.years)}
		s.Curves[0].Shift.Value = c.shift
		if got := s.differ(); got != c.want {
			t.Errorf("%v errors in one of %d years: differ is %v", c.shift, c.years, got)
		}
	}
}
