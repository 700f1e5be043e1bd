package main

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
)

func (a *app) inspectCommand() *cobra.Command {
	var in inputFlags
	var values bool
	cmd := &cobra.Command{
		Use:   "inspect INPUT...",
		Short: "Show how a file is read",
		Long: `Show how a file is read: its format, its curves or series, what was left out, and
the cycles that a series is cut into. Nothing is stored.
` + inputHelp,
		Example: `  warpline inspect examples/nino12_monthly.csv --cycles trough
  warpline inspect USC00323117.dly --var TMAX --values > tmax.csv
  warpline inspect oisst/ --series 0,-150
  warpline inspect sst.nc --box -170,-120,-5,5 --mean`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			file, err := a.gather(cmd.Context(), &in, args)
			if err != nil {
				return err
			}
			defer file.Close()
			if values {
				return a.printValues(file.File)
			}
			summary, err := file.Summarise(in.cutOptions())
			if err != nil {
				return err
			}
			summary.Files = file.Files
			if a.json {
				return printJSON(a.stdout, summary)
			}
			_, err = io.WriteString(a.stdout, describeInput(summary))
			return err
		},
	}
	addFlags(cmd, inputTopic, in.register)
	cmd.Flags().BoolVar(&values, "values", false, "print every usable value as CSV: series,date,value")
	return cmd
}

func (a *app) printValues(file *input.File) error {
	spell := codec.SpreadsheetText
	if terminalWidth(a.stdout) > 0 {
		spell = func(name string) string { return printable(codec.SpreadsheetText(name)) }
	}
	out := bufio.NewWriterSize(a.stdout, 1<<16)
	if err := file.WriteValues(out, spell); err != nil {
		return err
	}
	for _, note := range file.Notes {
		a.warn(note)
	}
	return out.Flush()
}

func describeInput(s *input.Summary) string {
	facts := [][]string{{"Format:", s.Format}, {"Variable:", s.Variable}}
	if s.Files > 1 {
		facts = append(facts, []string{"Files:", strconv.Itoa(s.Files)})
	}
	if s.Series > 0 {
		facts = append(facts, []string{"Series:", strconv.Itoa(s.Series)})
	}
	curves := strconv.Itoa(s.Curves)
	if s.Rule != "" {
		curves += ", cut by " + string(s.Rule)
	}
	facts = append(facts, []string{"Values:", fmt.Sprintf("%d usable, %d flagged", s.Observations, s.Flagged)}, []string{"Curves:", curves})

	rows := [][]string{{"name", "from", "to", "values", "lowest", "highest", "cycles", "unfinished"}}
	var remarks []string
	for _, p := range s.Parts {
		rows = append(rows, []string{p.Name, p.From, p.To, strconv.Itoa(p.Observations), extremeText(p.Lowest), extremeText(p.Highest), strconv.Itoa(len(p.Cycles)), p.Unfinished})
		for _, remark := range p.Remarks {
			remarks = append(remarks, p.Name+": "+remark)
		}
	}
	if s.Rule == "" {
		rows = codec.Map(rows, func(row []string) []string { return row[:6] })
	}
	text := alignedTable(facts) + "\n" + alignedTable(rows)
	if s.Unlisted > 0 {
		text += fmt.Sprintf("and %d more\n", s.Unlisted)
	}
	sentences := append(append(s.Details, s.Notes...), remarks...)
	return text + "\n" + strings.Join(codec.Map(sentences, func(sentence string) string { return printable(sentence) + "\n" }), "")
}

func extremeText(v *float64) string {
	if v == nil {
		return ""
	}
	return strconv.FormatFloat(*v, 'g', 7, 64)
}
