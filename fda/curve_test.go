package fda_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/warpline/warpline/fda"
)

func TestValidateNamesTheCause(t *testing.T) {
	for want, c := range map[string]fda.Curve{
		"2 times but 1 values":        {T: []float64{0, 1}, Y: []float64{1}},
		"time 1 is repeated":          {T: []float64{1, 1}, Y: []float64{1, 2}},
		"time 0 follows 1":            {T: []float64{1, 0}, Y: []float64{1, 2}},
		"time of point 2 is NaN":      {T: []float64{1, math.NaN()}, Y: []float64{1, 2}},
		"value at time 2 is infinite": {T: []float64{1, 2}, Y: []float64{1, math.Inf(-1)}},
	} {
		if err := c.Validate(); !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestStreamsDependOnEveryArgumentAndNothingElse(t *testing.T) {
	first := fda.Stream(1, "chain", 0).Uint64()
	if again := fda.Stream(1, "chain", 0).Uint64(); again != first {
		t.Error("the same stream gave another value")
	}
	for _, other := range []uint64{fda.Stream(2, "chain", 0).Uint64(), fda.Stream(1, "draw", 0).Uint64(), fda.Stream(1, "chain", 1).Uint64()} {
		if other == first {
			t.Error("two streams are the same")
		}
	}
}

func ExampleCurve_Until() {
	c := fda.Curve{T: []float64{0, 0.3, 0.6000000001, 1}, Y: []float64{5, math.NaN(), 7, 8}}
	fmt.Println(c.Until(0.6).Present().Y)
	// Output: [5 7]
}
