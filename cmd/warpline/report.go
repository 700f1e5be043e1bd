package main

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report"
	"github.com/warpline/warpline/fda"
)

type reportFlags struct {
	output, figures, format string
	width, height           float64
	axes                    codec.Axes
}

// reportSummary holds the keys of --json.
type reportSummary struct {
	Run     string   `json:"run"`
	Report  string   `json:"report"`
	Figures []string `json:"figures"`
}

func (a *app) reportCommand() *cobra.Command {
	var f reportFlags
	cmd := &cobra.Command{
		Use:   "report RUN",
		Short: "Rebuild a run's HTML report, and write its figures as files",
		Long: `Rebuild the HTML report of a finished run from its stored tables, and write each
figure as SVG, PNG or PDF. RUN is a run's id, a unique start of it, or "last".
With --output or --figures, the store is only read.`,
		Example: `  warpline report last
  warpline report 3fa9 --store s3://bucket/runs --output report.html
  warpline report last --figures figures --format pdf --width 170 --height 90`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: a.completeRun,
		RunE: func(cmd *cobra.Command, args []string) error {
			if f.figures == "" && (cmd.Flags().Changed("width") || cmd.Flags().Changed("height") || cmd.Flags().Changed("format")) {
				f.figures = "figures"
			}
			return a.report(cmd.Context(), args[0], f)
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "write the page to this `file`, or to standard output for -, and not to the store")
	flags.StringVar(&f.figures, "figures", "", "write each figure to this `directory` (./figures if only a format or size is given)")
	flags.StringVar(&f.format, "format", string(report.SVG), "of the figures: svg, png or pdf")
	flags.Float64Var(&f.width, "width", report.DefaultWidth, "of the figures, in `millimetres`")
	flags.Float64Var(&f.height, "height", report.DefaultHeight, "of the figures, in `millimetres`")
	flags.StringVar(&f.axes.Time, "time-label", "", "`text` for the time axis, such as \"age (years)\" (default: as the input has it)")
	flags.StringVar(&f.axes.Value, "value-label", "", "`text` for the value axis, such as \"SST (°C)\" (default: as the input has it)")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"svg", "png", "pdf"}, cobra.ShellCompDirectiveNoFileComp))
	_ = cmd.MarkFlagDirname("figures")
	return cmd
}

func (a *app) report(ctx context.Context, id string, f reportFlags) error {
	style := report.Style{Format: report.Format(strings.ToLower(f.format)), Width: f.width, Height: f.height}
	if err := style.Validate(); err != nil {
		return err
	}
	if f.output == "-" && a.json {
		return fda.Invalidf("--output - and --json both need standard output; give --output a file")
	}
	run, err := a.openRun(ctx, id)
	if err != nil {
		return err
	}
	run.Axes = codec.Axes{Time: cmp.Or(f.axes.Time, run.Axes.Time), Value: cmp.Or(f.axes.Value, run.Axes.Value)}
	built, err := report.Build(ctx, run)
	if err != nil {
		return err
	}
	summary := reportSummary{Run: run.ID, Report: f.output, Figures: []string{}}
	switch {
	case f.output != "":
		err = a.writeFile(f.output, built.HTML)
	case f.figures == "":
		summary.Report = run.Store.Location(run.Key(report.PageName))
		if !a.dryRun {
			_, err = built.Store(ctx)
		}
	}
	if err == nil && f.figures != "" {
		summary.Figures, err = a.writeFigures(built, f.figures, style)
	}
	if err != nil || f.output == "-" {
		return err
	}
	return a.printReport(summary)
}

func (a *app) writeFigures(built *report.Report, directory string, style report.Style) ([]string, error) {
	paths := []string{}
	for _, figure := range built.Figures() {
		path := filepath.Join(directory, figure.Name+"."+string(style.Format))
		if err := a.writeFile(path, func() ([]byte, error) { return figure.Encode(style) }); err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}

// writeFile writes to a local file, whose directory it makes, or to standard output.
func (a *app) writeFile(path string, content func() ([]byte, error)) error {
	if strings.HasPrefix(path, "s3:/") {
		return fda.Invalidf("--output and --figures take local paths, not %s", path)
	}
	if a.dryRun {
		return nil
	}
	data, err := content()
	if err != nil {
		return err
	}
	if path == "-" {
		_, err = a.stdout.Write(data)
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o666)
}

func (a *app) printReport(summary reportSummary) error {
	if a.json {
		return printJSON(a.stdout, summary)
	}
	var lines [][]string
	if summary.Report != "" {
		lines = append(lines, []string{"Report:", summary.Report})
	}
	for _, path := range summary.Figures {
		lines = append(lines, []string{"Figure:", path})
	}
	text := alignedTable(lines)
	if a.dryRun {
		text += "Nothing was written.\n"
	} else if len(lines) == 0 {
		text = "This run has no figures.\n"
	}
	_, err := io.WriteString(a.stdout, text)
	return err
}
