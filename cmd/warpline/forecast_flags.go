package main

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
)

// forecastFlags are the settings of a forecast. A flag that is not given stays
// zero, which the library reads as its default.
type forecastFlags struct{ chosen forecast.Options }

func (f *forecastFlags) register(flags *pflag.FlagSet) {
	o := &f.chosen
	flags.StringVar((*string)(&o.Method), "method", "", "blend, joint (registered curves alone) or paper (default blend)")
	flags.StringVar((*string)(&o.Bands), "bands", "", "calibrated, bootstrap (the paper's) or t (default calibrated)")
	flags.Var((*positive)(&o.Level), "level", "probability that a band holds a value (default 0.95)")
	flags.Var((*boundsFlag)(o), "bounds", "range of possible values, such as 0,100, or none (default: at least 0 if no value is negative; at most 1 or 100 for shares)")
	flags.Var(atLeast{1, &o.Replicates}, "replicates", "bootstrap replicates, the paper's M (default 100)")
	flags.Var(atLeast{1, &o.Draws}, "draws", "draws in each replicate, the paper's S (default 50)")
	flags.Var((*cutRange)(o), "cut-range", "cut points to search, as fractions of the cycle, such as 0.55,0.7 (default: from the warps)")
	flags.Var(atLeast{1, &o.Candidates}, "cut-points", "how many cut points to try (default 11; 21 with --method paper)")
}

func (f *forecastFlags) options() forecast.Options { return f.chosen }

// model returns the options of the fit. The paper's model is the default, since it
// forecasts as well as the mixed one in half the time. The paper's method needs it.
func (f *forecastFlags) model(flags *modelFlags) (register.Options, error) {
	return flags.resolve("", modelFlag{"method paper", register.PaperModel, f.chosen.Method == forecast.Paper})
}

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

// boundsFlag is the flag for the bounds of a forecast's values.
type boundsFlag forecast.Options

func (b *boundsFlag) Set(text string) error {
	bounds := &forecast.Bounds{}
	if !strings.EqualFold(text, "none") {
		lower, upper, found := strings.Cut(text, ",")
		if !found || setBound(&bounds.Lower, lower, -1) != nil || setBound(&bounds.Upper, upper, 1) != nil {
			return errors.New("it must be two numbers, such as 0,100 or 0,inf, or else none")
		}
	}
	b.Bounds = bounds
	return nil
}

// setBound leaves a side open if its text is empty, or the infinity of that sign.
func setBound(side **float64, text string, sign int) error {
	text = strings.TrimSpace(text)
	if value, err := strconv.ParseFloat(text, 64); text == "" || err == nil && math.IsInf(value, sign) {
		return nil
	}
	return setNumber(side)(text)
}

func (b *boundsFlag) String() string {
	if b.Bounds == nil {
		return ""
	}
	return (&timeFlag{b.Bounds.Lower}).String() + "," + (&timeFlag{b.Bounds.Upper}).String()
}

func (*boundsFlag) Type() string { return "LOW,HIGH" }
