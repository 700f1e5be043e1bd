package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/cf"
	"github.com/warpline/warpline/pipeline"
)

// exportFlags are the flags of the export command.
type exportFlags struct {
	format, output string
	bom            bool
}

func (a *app) exportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export RUN TABLE",
		Short: "Write a table of a run to standard output or a file",
		Long: `Write a table of a finished run, after verifying its checksum. RUN is a run's id,
a unique start of it, or "last". In CSV, text that a spreadsheet would run as a
formula gets an apostrophe in front. NetCDF puts a batch's table on the input's
own grid or stations.`,
		Example: `  warpline export last curves > curves.csv
  warpline export last curves --bom > for-excel.csv
  warpline export 3fa9 draws --format parquet > draws.parquet
  warpline export last series --format netcdf -o trends.nc`,
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: a.completeRunAndTable,
		RunE: func(cmd *cobra.Command, args []string) error {
			if strings.EqualFold(filepath.Ext(f.output), ".nc") && !cmd.Flags().Changed("format") {
				f.format = "netcdf"
			}
			return a.export(cmd.Context(), args[0], args[1], f)
		},
	}
	cmd.Flags().StringVar(&f.format, "format", "csv", "csv, json, parquet, arrow or netcdf")
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "write to this `file`, which appears only once it is whole")
	cmd.Flags().BoolVar(&f.bom, "bom", false, "start CSV with a byte-order mark, so that Excel reads it as UTF-8")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(exportFormats, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

var exportFormats = []string{"csv", "json", "parquet", "arrow", "netcdf"}

func (f exportFlags) validate(terminal bool) error {
	switch {
	case !slices.Contains(exportFormats, f.format):
		return fda.Invalidf("--format must be csv, json, parquet, arrow or netcdf, not %q", f.format)
	case strings.HasPrefix(f.output, "s3:/"):
		return fda.Invalidf("--output takes a local path, not %s", f.output)
	case f.format == "csv":
	case f.bom:
		return fda.Invalidf("--bom applies only to --format csv")
	case terminal && f.format != "json":
		return fda.Invalidf("%s is binary; send it to a file by adding:  -o table.%s", f.format, strings.Replace(f.format, "netcdf", "nc", 1))
	}
	return nil
}

func (a *app) export(ctx context.Context, id, name string, f exportFlags) error {
	f.format = strings.ToLower(f.format)
	toFile := f.output != "" && f.output != "-"
	terminal := !toFile && terminalWidth(a.stdout) > 0
	if err := f.validate(terminal); err != nil {
		return err
	}
	run, err := a.openRun(ctx, id)
	if err != nil {
		return err
	}
	write := func(w io.Writer) error {
		if f.format == "netcdf" {
			return cf.Export(ctx, w, run, name)
		}
		table, err := run.OpenTable(ctx, name)
		if err != nil {
			return err
		}
		defer table.Close()
		out := bufio.NewWriterSize(w, 1<<16)
		if err := f.writeTable(out, table, terminal); err != nil {
			return err
		}
		return out.Flush()
	}
	switch {
	case !toFile:
		return write(a.stdout)
	case a.dryRun:
		return write(io.Discard)
	}
	return replaceFile(f.output, write)
}

func (f exportFlags) writeTable(w io.Writer, table *pipeline.Table, terminal bool) error {
	switch {
	case f.format == "arrow":
		return codec.WriteArrow(w, table.ParquetReader)
	case f.format == "parquet":
		_, err := io.Copy(w, table.Parquet())
		return err
	case terminal:
		return f.show(w, table)
	case f.format == "json":
		return codec.WriteJSON(w, table.ParquetReader)
	case f.bom:
		if _, err := io.WriteString(w, "\uFEFF"); err != nil {
			return err
		}
	}
	return codec.WriteCSV(w, table.ParquetReader)
}

// replaceFile writes beside a file and then renames, so that a failure leaves what
// was there. A device, pipe or link, such as /dev/stdout, is written in place.
func replaceFile(path string, write func(io.Writer) error) error {
	draft := fmt.Sprintf("%s.%d.part", path, os.Getpid())
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		draft = path
	} else {
		defer os.Remove(draft)
	}
	file, err := os.Create(draft)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return fda.Invalidf("--output %s: %w", path, pathErr.Err)
	} else if err != nil {
		return err
	}
	if err := errors.Join(write(file), file.Close()); err != nil || draft == path {
		return err
	}
	return os.Rename(draft, path)
}

// show writes CSV or JSON for a terminal, which must not obey the text in it.
func (f exportFlags) show(w io.Writer, table *pipeline.Table) error {
	var text strings.Builder
	if err := f.writeTable(&text, table, false); err != nil {
		return err
	}
	_, err := io.WriteString(w, printableLines(text.String()))
	return err
}
