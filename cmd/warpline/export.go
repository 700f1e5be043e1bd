package main

import (
	"bufio"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
)

func (a *app) exportCommand() *cobra.Command {
	var format string
	var bom bool
	cmd := &cobra.Command{
		Use:   "export RUN TABLE",
		Short: "Write a table of a run to standard output",
		Long: `Write a table of a finished run to standard output, after verifying its checksum.
RUN is a run's id, a unique start of it, or "last". In CSV, text that a
spreadsheet would run as a formula gets an apostrophe in front.`,
		Example: `  warpline export last curves > curves.csv
  warpline export last curves --bom > for-excel.csv
  warpline export 3fa9 draws --format parquet > draws.parquet`,
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: a.completeRunAndTable,
		RunE: func(cmd *cobra.Command, args []string) error {
			write, err := exporter(strings.ToLower(format), bom, terminalWidth(a.stdout) > 0)
			if err != nil {
				return err
			}
			run, err := a.openRun(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			table, err := run.OpenTable(cmd.Context(), args[1])
			if err != nil {
				return err
			}
			defer table.Close()
			out := bufio.NewWriterSize(a.stdout, 1<<16)
			if err := write(out, table); err != nil {
				return err
			}
			return out.Flush()
		},
	}
	cmd.Flags().StringVar(&format, "format", "csv", "csv, parquet or arrow")
	cmd.Flags().BoolVar(&bom, "bom", false, "start CSV with a byte-order mark, so that Excel reads it as UTF-8")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"csv", "parquet", "arrow"}, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func exporter(format string, bom, terminal bool) (func(io.Writer, *pipeline.Table) error, error) {
	switch {
	case format == "csv" && terminal:
		return showCSV, nil
	case format == "csv":
		return func(w io.Writer, table *pipeline.Table) error {
			if bom {
				if _, err := io.WriteString(w, "\uFEFF"); err != nil {
					return err
				}
			}
			return codec.WriteCSV(w, table.ParquetReader)
		}, nil
	case format != "parquet" && format != "arrow":
		return nil, fda.Invalidf("--format must be csv, parquet or arrow, not %q", format)
	case bom:
		return nil, fda.Invalidf("--bom applies only to --format csv")
	case terminal:
		return nil, fda.Invalidf("%s is binary; send it to a file by adding:  > table.%[1]s", format)
	case format == "arrow":
		return func(w io.Writer, table *pipeline.Table) error { return codec.WriteArrow(w, table.ParquetReader) }, nil
	}
	return func(w io.Writer, table *pipeline.Table) error {
		_, err := io.Copy(w, table.Parquet())
		return err
	}, nil
}

// showCSV writes CSV for a terminal, which must not obey the text in it.
func showCSV(w io.Writer, table *pipeline.Table) error {
	var text strings.Builder
	if err := codec.WriteCSV(&text, table.ParquetReader); err != nil {
		return err
	}
	_, err := io.WriteString(w, printableLines(text.String()))
	return err
}
