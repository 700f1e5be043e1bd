package mcmc_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
)

// flows returns noisy river flows that crest on days 16, 18, 20, 22 and 24.
func flows() []fda.Curve {
	rng, curves := rand.New(rand.NewPCG(1, 1)), make([]fda.Curve, 5)
	for i := range curves {
		c := &curves[i]
		c.Name = fmt.Sprint(2001 + i)
		for day := range 41 {
			z := float64(day-16-2*i) / 5
			c.T, c.Y = append(c.T, float64(day)), append(c.Y, 10*math.Exp(-z*z)+0.3*rng.NormFloat64())
		}
	}
	return curves
}

func ExampleSample() {
	ctx, curves := context.Background(), flows()
	fit, err := register.Fit(ctx, curves, register.Options{Model: register.MixedModel})
	if err != nil {
		log.Fatal(err)
	}
	posterior, err := mcmc.Sample(ctx, curves, fit, mcmc.Options{Chains: 2, Warmup: 100, Draws: 200})
	if err != nil {
		log.Fatal(err)
	}
	// The average river crests at point 20, and a warp says when its own curve did.
	crest, band := posterior.Mean.Curves[0].Warp[20], posterior.Curves[0].Warp
	fmt.Printf("2001 crested on day %.0f, and before day 18: %v\n", crest, band.Upper[20] < 18)
	// Output: 2001 crested on day 16, and before day 18: true
}

// A chain can stop at any checkpoint, and its draws need never be in memory at once.
func ExampleSampler_Advance() {
	ctx, curves, options := context.Background(), flows(), mcmc.Options{Chains: 1, Warmup: 100, Draws: 200}
	fit, err := register.Fit(ctx, curves, register.Options{Noisy: true})
	if err != nil {
		log.Fatal(err)
	}
	sampler, err := mcmc.New(ctx, curves, fit, options)
	if err != nil {
		log.Fatal(err)
	}
	scratch, err := os.CreateTemp("", "draws")
	if err != nil {
		log.Fatal(err)
	}
	summariser, at := sampler.NewSummariser(scratch), mcmc.Checkpoint{Chain: 0}
	for range options.Iterations() / 100 {
		stretch, err := sampler.Advance(ctx, at, 100)
		if err != nil {
			log.Fatal(err)
		}
		if err := summariser.Add(stretch); err != nil {
			log.Fatal(err)
		}
		fmt.Println(len(stretch.Draws), "draws")
		at = stretch.End // store this to resume from it
	}
	posterior, err := summariser.Posterior(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(posterior.Variables), "variables, such as", posterior.Variables[5].Variable)
	scratch.Close()
	os.Remove(scratch.Name())
	// Output:
	// 0 draws
	// 100 draws
	// 100 draws
	// 466 variables, such as target[1]
}

func ExampleSummarise() {
	summary, err := mcmc.Summarise("lag", [][]float64{{1, 2, 1.5, 2.5, 1.2, 2.2}, {7, 8, 7.5, 8.5, 7.2, 8.2}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("R-hat %.1f, converged: %v\n", summary.RHat, summary.Converged(2))
	// Output: R-hat 1.9, converged: false
}
