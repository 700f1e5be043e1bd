package forecast_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
)

// season is a hump that lasts for some days.
func season(days int, height float64) fda.Curve {
	c := fda.Curve{Name: fmt.Sprint(days, " days")}
	for day := range days + 1 {
		c.T = append(c.T, float64(day))
		c.Y = append(c.Y, height*math.Pow(math.Sin(math.Pi*float64(day)/float64(days)), 2))
	}
	return c
}

func pastSeasons() (curves []fda.Curve) {
	for i := range 21 {
		curves = append(curves, season(50+i, 10+math.Sin(float64(7*i))))
	}
	return curves
}

// A season of 66 days is forecast from its first 25.
func ExampleComplete() {
	partial := season(66, 10.5).Until(25)
	r, err := forecast.Complete(context.Background(), pastSeasons(), partial, register.Options{}, forecast.Options{}, 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("peak of %.1f on day %.0f, end on day %.0f\n", r.PeakHeight.Estimate, r.PeakTime.Estimate, r.End.Estimate)
	// Output: peak of 10.5 on day 33, end on day 66
}

func ExampleBacktest() {
	const observed, until = 25, 55
	c, err := forecast.Backtest(context.Background(), pastSeasons(), season(66, 10.5), observed, until, register.Options{}, forecast.Options{}, 1)
	if err != nil {
		log.Fatal(err)
	}
	last := len(c.T) - 1
	fmt.Printf("day %v: truth %.0f, forecast %.0f, mean curve %.0f\n", c.T[last], c.Truth[last], c.Forecast.Estimate[last], c.Mean.Estimate[last])
	// Output: day 55: truth 3, forecast 3, mean curve 1
}

// The replicates can run anywhere, in shards of any size, with the same result.
func ExampleProblem() {
	ctx, curves := context.Background(), pastSeasons()
	fit, err := register.Fit(ctx, curves, register.Options{})
	if err != nil {
		log.Fatal(err)
	}
	problem, err := forecast.NewProblem(fit, curves, season(66, 10.5).Until(25), forecast.Options{})
	if err != nil {
		log.Fatal(err)
	}
	search, err := problem.Search(ctx)
	if err != nil {
		log.Fatal(err)
	}
	const seed, replicates, shard = 1, 200, 50
	r, err := problem.Merge(search, func(yield func([]byte, error) bool) {
		for first := 0; first < replicates; first += shard {
			if !yield(problem.Bootstrap(ctx, search, seed, first, first+shard)) {
				return
			}
		}
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f%% of the season has passed\n", 100*r.CutPoint)
	// Output: 38% of the season has passed
}
