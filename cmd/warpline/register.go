package main

import (
	"context"
	"math"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	registerjob "github.com/warpline/warpline/pipeline/jobs/register"
)

func (a *app) registerCommand() *cobra.Command {
	var (
		in     inputFlags
		model  modelFlags
		guides guideFiles
	)
	cmd := &cobra.Command{
		Use:   "register INPUT...",
		Short: "Align curves, separating their height from their timing",
		Long: `Align curves to a common target. Each curve gets a warp, which says when it
reached each point of the target, and a shift and an amplitude. A dated series
is first cut into yearly cycles.

The paper's model lines features up. The mixed model measures timing, with
standard errors, and is the default for dated series and for sparse curves.
` + inputHelp,
		Example: `  warpline register examples/nino12_monthly.csv --cycles trough
  warpline register measurements.csv --model mixed
  warpline register gait.csv --channels hip,knee --group sex --subject person
  warpline register growth.csv --lambda-w 1e-3 --curve-penalty boy7=100
  warpline register growth.csv --landmarks spurts.csv`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runJob(cmd, func(ctx context.Context, draft *pipeline.Draft) (*pipeline.Run, error) {
				if err := a.readGuides(ctx, in.forCurves(), guides, &model.chosen); err != nil {
					return nil, err
				}
				options, err := model.resolve("", in.studyFlags()...)
				if err != nil {
					return nil, err
				}
				in.suitModel(options, false)
				dataset, err := a.readInput(ctx, draft, &in, args...)
				if err != nil {
					return nil, err
				}
				if options.Model == "" && dataset.Cycles == nil && register.Sparse(dataset.Curves) {
					options.Model = register.MixedModel
				}
				return registerjob.Plan(ctx, draft, dataset, options)
			})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&guides.target, "target", "", "`file` with one curve to align to, instead of an estimated target")
	flags.StringVar(&guides.landmarks, "landmarks", "", "`file` with a row per curve: its name, then the times of its features")
	flags.StringVar(&guides.warps, "init-warps", "", "`file` of starting warps, laid out like the curves")
	flags.BoolVar(&model.chosen.HoldLandmarks, "hold-landmarks", false, "make the landmarks meet exactly, instead of only starting from them")
	in.registerStudy(flags)
	model.registerTransform(flags)
	addFlags(cmd, modelTopic, model.register)
	addFlags(cmd, inputTopic, in.register)
	return cmd
}

// guideFiles name the user's own target and starts.
type guideFiles struct{ target, landmarks, warps string }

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
