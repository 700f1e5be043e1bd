package main

import (
	"context"
	"math"
	"os"
	"slices"

	"github.com/spf13/pflag"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
)

// guideFiles name the user's own target and starts.
type guideFiles struct{ target, landmarks, warps string }

func (g *guideFiles) register(flags *pflag.FlagSet, model *modelFlags) {
	flags.StringVar(&g.target, "target", "", "`file` with one curve to align to, instead of an estimated target")
	flags.StringVar(&g.landmarks, "landmarks", "", "`file` with a row per curve: its name, then the times of its features")
	flags.StringVar(&g.warps, "init-warps", "", "`file` of starting warps, laid out like the curves")
	flags.BoolVar(&model.chosen.HoldLandmarks, "hold-landmarks", false, "make the landmarks meet exactly, instead of only starting from them")
}

func (a *app) readGuides(ctx context.Context, in *inputFlags, files guideFiles, options *register.Options) (err error) {
	if files.target != "" {
		targets, err := a.readPresent(ctx, in, files.target)
		if err != nil {
			return err
		}
		if len(targets) != 1 {
			return fda.Invalidf("%s holds %d curves, but --target takes a time column and one column of values", files.target, len(targets))
		}
		options.Target = &targets[0]
	}
	if files.warps != "" {
		if options.StartWarps, err = a.readPresent(ctx, in, files.warps); err != nil {
			return err
		}
	}
	if files.landmarks != "" {
		options.Landmarks, err = readLandmarks(files.landmarks)
	}
	return err
}

func readLandmarks(path string) ([]register.Landmarks, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fda.Invalidf("--landmarks: %w", err)
	}
	defer file.Close()
	names, times, err := input.ReadNamedRows(path, file)
	if err != nil {
		return nil, err
	}
	landmarks := make([]register.Landmarks, len(names))
	for i, name := range names {
		if slices.ContainsFunc(times[i], math.IsNaN) {
			return nil, fda.Invalidf("%s: curve %q lacks a landmark; give it all of them, or remove its row", path, name)
		}
		landmarks[i] = register.Landmarks{Curve: name, Times: times[i]}
	}
	return landmarks, nil
}

// readPresent returns the curves of a second file, without their missing values.
func (a *app) readPresent(ctx context.Context, in *inputFlags, path string) ([]fda.Curve, error) {
	dataset, notes, err := a.readDataset(ctx, in, path)
	if err != nil {
		return nil, err
	}
	for _, note := range notes {
		a.warn(note)
	}
	return codec.Map(dataset.Curves, fda.Curve.Present), nil
}
