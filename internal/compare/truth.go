package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

// families are the simulated kinds of curves. Unless they say otherwise, a set has
// 30 curves of 61 points, and noise of 0.01.
var families = []struct {
	name   string
	design testkit.Wiggly
}{
	{"No timing", testkit.Wiggly{Wiggles: 0.1}},
	{"Slight timing", testkit.Wiggly{Timing: 0.05, Wiggles: 0.1}},
	{"Timing", testkit.Wiggly{Timing: 0.2, Wiggles: 0.1}},
	{"Timing, large wiggles", testkit.Wiggly{Timing: 0.2, Wiggles: 0.2}},
	{"Timing, small wiggles", testkit.Wiggly{Timing: 0.2, Wiggles: 0.03}},
	{"Strong timing", testkit.Wiggly{Timing: 0.45, Wiggles: 0.1}},
	{"80 curves of 10 visits", testkit.Wiggly{Curves: 80, Points: 10, Timing: 0.2, Wiggles: 0.02, Noise: 0.03, Visits: true}},
}

// scores are each method's on one family.
type scores struct{ idle, paper, mixed, peer testkit.WarpScore }

// compareWithTruth prints the error of each method's warps on each family.
func compareWithTruth(ctx context.Context) error {
	const sets = 8
	_, installed := peerVersion(ctx)
	fmt.Println("| Curves | No registration | fdasrvf | Paper's model | Mixed model | Its 95% bands hold |")
	fmt.Println("|---|---|---|---|---|---|")
	for _, family := range families {
		design := family.design
		design.Curves, design.Points = cmp.Or(design.Curves, 30), cmp.Or(design.Points, 61)
		design.Noise = cmp.Or(design.Noise, 0.01)
		withPeer := installed && !design.Visits // it needs one grid
		var s scores
		for design.Seed = range sets {
			curves, truth := design.Simulate(testkit.TwoHumps)
			if err := s.add(ctx, curves[0], truth, withPeer); err != nil {
				return fmt.Errorf("%s: %w", family.name, err)
			}
		}
		peer := ""
		if withPeer {
			peer = fmt.Sprintf("%.4f", s.peer.RMS())
		}
		fmt.Printf("| %s | %.4f | %s | %.4f | %.4f | %.0f%% |\n", family.name, s.idle.RMS(), peer, s.paper.RMS(), s.mixed.RMS(), 100*s.mixed.Coverage())
	}
	if !installed {
		fmt.Println("\nR has no fdasrvf here.")
	}
	return nil
}

// add scores one set of curves.
func (s *scores) add(ctx context.Context, curves, truth []fda.Curve, withPeer bool) error {
	paper, paperErr := register.Fit(ctx, curves, register.Options{})
	mixed, mixedErr := register.Fit(ctx, curves, register.Options{Model: register.MixedModel})
	if err := cmp.Or(paperErr, mixedErr); err != nil {
		return err
	}
	for i, h := range truth {
		c := mixed.Curves[i]
		s.idle.Add(h, mixed.T, mixed.T, nil, nil)
		s.paper.Add(h, paper.T, paper.Curves[i].Warp, nil, nil)
		s.mixed.Add(h, mixed.T, c.Warp, c.WarpLower, c.WarpUpper)
	}
	if !withPeer {
		return nil
	}
	_, warps, err := runPeer(ctx, curves)
	for i, h := range warps {
		s.peer.Add(truth[i], curves[i].T, h, nil, nil)
	}
	return err
}
