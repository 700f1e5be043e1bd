package main

import (
	"errors"
	"math"
	"strconv"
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
	flags.Var((*atLeastOne)(&o.Replicates), "replicates", "bootstrap replicates, the paper's M (default 100)")
	flags.Var((*atLeastOne)(&o.Draws), "draws", "draws in each replicate, the paper's S (default 50)")
	flags.Var((*cutRange)(o), "cut-range", "cut points to search, as fractions of the cycle, such as 0.55,0.7 (default: from the warps)")
	flags.Var((*atLeastOne)(&o.Candidates), "cut-points", "how many cut points to try (default 11; 21 with --method paper)")
}

func (f *forecastFlags) options() forecast.Options { return f.chosen }

// atLeastOne is a count that refuses zero, so that zero can stand for "not given".
type atLeastOne int

func (n *atLeastOne) Set(text string) error {
	v, err := strconv.Atoi(text)
	if err != nil || v < 1 {
		return errors.New("it must be a whole number, at least 1")
	}
	*n = atLeastOne(v)
	return nil
}

func (n *atLeastOne) String() string { return strconv.Itoa(int(*n)) }
func (*atLeastOne) Type() string     { return "count" }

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

// timeFlag is a time in the curves' units, which is nil until it is given.
type timeFlag struct{ value *float64 }

func (f *timeFlag) Set(text string) error {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return errors.New("it must be a number: a time of the curves, or months or days since the cycle began")
	}
	f.value = &v
	return nil
}

func (f *timeFlag) String() string {
	if f.value == nil {
		return ""
	}
	return strconv.FormatFloat(*f.value, 'g', -1, 64)
}

func (*timeFlag) Type() string { return "T" }
