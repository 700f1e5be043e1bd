package register_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
)

func wantInvalid(t *testing.T, err error, message string) {
	t.Helper()
	if !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), message) {
		t.Errorf("got %v, want %q", err, message)
	}
}

func TestBadCurvesNameTheCause(t *testing.T) {
	grid, nan := []float64{0, 1, 2, 3}, math.NaN()
	good := fda.Curve{Name: "a", T: grid, Y: []float64{0, 1, 3, 1}}
	flat := fda.Curve{Name: "b", T: grid, Y: []float64{0.1, 0.1, 0.1, 0.1}}
	zero := fda.Curve{T: grid, Y: make([]float64, 4)}
	for message, curves := range map[string][]fda.Curve{
		"there are no curves":        nil,
		"only one curve":             {good},
		`curve "b" is too short`:     {good, {Name: "b", T: grid[:1], Y: []float64{1}}},
		"every curve is flat":        {flat, flat},
		"no timing to align":         {zero, zero},
		`curve "b" has no values`:    {good, {Name: "b", T: grid, Y: []float64{nan, nan, nan, nan}}},
		"time 1 is repeated":         {good, {T: []float64{0, 1, 1, 2}, Y: good.Y}},
		"is infinite":                {good, {T: grid, Y: []float64{0, math.Inf(1), 0, 0}}},
		"change the units":           {good, {T: grid, Y: []float64{0, 1e300, 0, 0}}},
		"a billionth of its length":  {good, {T: []float64{0, 1, 1 + 1e-12, 3}, Y: good.Y}},
		"but times must increase":    {good, {T: []float64{0, 2, 1, 3}, Y: good.Y}},
		"has 4 times but 3 values":   {good, {T: grid, Y: good.Y[:3]}},
		"the time of point 4 is NaN": {good, {T: []float64{0, 1, 2, nan}, Y: good.Y}},
	} {
		_, err := register.Fit(t.Context(), curves, register.Options{})
		wantInvalid(t, err, message)
	}
}

func TestBadOptionsNameTheCause(t *testing.T) {
	curves := peaks.Simulate().Curves
	three := []float64{0, 0.5, 1}
	for message, options := range map[string]register.Options{
		"gamma_w is -1":            {GammaW: -1},
		"lambda_w is NaN":          {LambdaW: math.NaN()},
		"each must be 1 or 2":      {CurveOrder: 3},
		`the start is "best"`:      {Start: "best"},
		"no curve of that name":    {CurvePenalties: []register.CurvePenalty{{Curve: "x", Factor: 2}}},
		"must increase strictly":   {StartWarps: []fda.Curve{{Name: "curve1", T: three, Y: []float64{0, 1, 1}}}},
		"lie strictly between":     {Landmarks: []register.Landmarks{{Curve: "curve1", Times: []float64{2}}}},
		"has 2 landmarks":          {Landmarks: []register.Landmarks{{Curve: "curve1", Times: three[1:2]}, {Curve: "curve2", Times: []float64{0.2, 0.4}}}},
		`the target "f" is flat`:   {Target: &fda.Curve{Name: "f", T: three, Y: []float64{1, 1, 1}}},
		"estimates its own target": {Noisy: true, Target: &curves[0]},
	} {
		_, err := register.Fit(t.Context(), curves, options)
		wantInvalid(t, err, message)
	}
}
