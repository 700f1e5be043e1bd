package main

import (
	"errors"
	"strings"

	"github.com/spf13/pflag"

	"github.com/warpline/warpline/fda/forecast"
)

// forecastFlags are the settings of a forecast. A flag that is not given stays
// zero, which the library reads as its default.
type forecastFlags struct{ chosen forecast.Options }

func (f *forecastFlags) register(flags *pflag.FlagSet) {
	o := &f.chosen
	flags.StringVar((*string)(&o.Method), "method", "", "blend, joint (registered curves alone) or paper (default blend)")
	flags.StringVar((*string)(&o.Bands), "bands", "", "calibrated, bootstrap (the paper's) or t (default calibrated)")
	flags.Var((*positive)(&o.Level), "level", "probability that a band holds a value (default 0.95)")
	flags.Var(atLeast{1, &o.Replicates}, "replicates", "bootstrap replicates, the paper's M (default 100)")
	flags.Var(atLeast{1, &o.Draws}, "draws", "draws in each replicate, the paper's S (default 50)")
	flags.Var((*cutRange)(o), "cut-range", "cut points to search, as fractions of the cycle, such as 0.55,0.7 (default: from the warps)")
	flags.Var(atLeast{1, &o.Candidates}, "cut-points", "how many cut points to try (default 11; 21 with --method paper)")
}

func (f *forecastFlags) options() forecast.Options { return f.chosen }

// cutRange is the flag for both ends of the range of cut points.
type cutRange forecast.Options

func (c *cutRange) Set(text string) error {
	from, to, _ := strings.Cut(text, ",")
	if (*positive)(&c.CutFrom).Set(strings.TrimSpace(from)) != nil || (*positive)(&c.CutTo).Set(strings.TrimSpace(to)) != nil {
		return errors.New("it must be two fractions above 0, such as 0.55,0.7")
	}
	return nil
}

func (c *cutRange) String() string {
	if c.CutTo == 0 {
		return ""
	}
	return (*positive)(&c.CutFrom).String() + "," + (*positive)(&c.CutTo).String()
}

func (*cutRange) Type() string { return "FROM,TO" }
