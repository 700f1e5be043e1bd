package register_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
)

// spurt returns a growth velocity with a peak of that height at that age.
func spurt(name string, age, height float64) fda.Curve {
	c := fda.Curve{Name: name}
	for t := 8.0; t <= 18; t += 0.25 {
		c.T, c.Y = append(c.T, t), append(c.Y, height*math.Exp(-(t-age)*(t-age)/2))
	}
	return c
}

func ExampleFit() {
	curves := []fda.Curve{spurt("early", 12, 9), spurt("middle", 13, 10), spurt("late", 14, 11)}
	fit, err := register.Fit(context.Background(), curves, register.Options{})
	if err != nil {
		log.Fatal(err)
	}
	const peak = 20 // fit.T[peak] is 13
	for _, c := range fit.Curves {
		fmt.Printf("%s peaks at %.1f, at %.1f times the target's height\n", c.Name, c.Warp[peak], c.Scale)
	}
	// Output:
	// early peaks at 12.0, at 0.9 times the target's height
	// middle peaks at 13.0, at 1.0 times the target's height
	// late peaks at 14.0, at 1.1 times the target's height
}

func ExampleResult_Apply() {
	ctx := context.Background()
	fit, err := register.Fit(ctx, []fda.Curve{spurt("early", 12, 9), spurt("late", 14, 11)}, register.Options{})
	if err != nil {
		log.Fatal(err)
	}
	applied, err := fit.Apply(ctx, []fda.Curve{spurt("new", 13.5, 12)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("the new curve peaks at %.1f\n", applied.Curves[0].Warp[20])
	// Output: the new curve peaks at 13.5
}

func ExampleFitStudy() {
	study := register.Study{Channels: make([]register.Channel, 1), Groups: []register.Group{{Name: "sex"}}}
	for i, age := range []float64{13.5, 13.9, 14.1, 14.5, 11.6, 11.9, 12.1, 12.4} {
		study.Channels[0].Curves = append(study.Channels[0].Curves, spurt(fmt.Sprint("child", i+1), age, 10))
		study.Groups[0].Levels = append(study.Groups[0].Levels, []string{"boy", "girl"}[i/4])
	}
	fit, err := register.FitStudy(context.Background(), study, register.Options{Ends: register.OpenEnds})
	if err != nil {
		log.Fatal(err)
	}
	e := fit.Effects[0]
	fmt.Printf("%s against %s: %.1f ± %.1f years\n", e.Term, e.Reference, e.Lag.Value, e.Lag.SE)
	// Output: sex=girl against boy: -2.0 ± 0.3 years
}
