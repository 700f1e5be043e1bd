package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/warpline/warpline/fda/register"
)

// modelFlags are the settings of the registration model. A flag that is not
// given stays zero, which the library reads as its default.
type modelFlags struct{ chosen register.Options }

func (f *modelFlags) register(flags *pflag.FlagSet) {
	f.registerPenalties(flags)
	f.registerOthers(flags)
}

// registerPenalties adds the flags that `tune` chooses for the user.
func (f *modelFlags) registerPenalties(flags *pflag.FlagSet) {
	o := &f.chosen
	flags.Var((*positive)(&o.GammaR), "gamma-r", "penalty on misalignment; if given, it also fixes the width of bands (default 1000)")
	flags.Var((*positive)(&o.GammaW), "gamma-w", "penalty on a warp's departure from the identity (default 10)")
	flags.Var((*positive)(&o.LambdaW), "lambda-w", "penalty on a warp's roughness (default 1e-4; on over 256 points, 0.015 at order 1)")
	flags.Var((*curvePenalties)(&o.CurvePenalties), "curve-penalty", "multiply one curve's warp penalties; may be repeated")
	flags.IntVar(&o.WarpOrder, "warp-order", 0, "derivative, 1 or 2, that measures a warp's roughness (default 2)")
}

func (f *modelFlags) registerOthers(flags *pflag.FlagSet) {
	o := &f.chosen
	flags.BoolVar(&o.Noisy, "noisy", false, "smooth the curves in the same model")
	flags.IntVar(&o.CurveOrder, "curve-order", 0, "derivative, 1 or 2, that measures misalignment (default 1; the paper has 2)")
	flags.StringVar((*string)(&o.Ends), "ends", "", "fixed if the curves share an interval, free if each has its own length (default: by their times)")
	flags.StringVar((*string)(&o.Start), "init", "", "starting warps: elastic or identity (default elastic)")
	flags.Var((*positive)(&o.FallingPenalty), "falling-penalty", "start with warp penalties this many times stronger")
	flags.BoolVar(&o.CentreAtEnd, "centre-at-end", false, "centre the warps only after the last iteration, as in the paper")
	flags.IntVar(&o.MaxIterations, "max-iterations", 0, "most iterations of the fit (default 200)")
	flags.Var((*positive)(&o.Tolerance), "tolerance", "stop when warps move by less than this fraction of the interval (default 1e-4)")
	const vague = " (default 0.001; 1e-6 with --noisy)"
	flags.Var((*positive)(&o.A), "prior-a", "shape of the inverse gamma priors on variances"+vague)
	flags.Var((*positive)(&o.B), "prior-b", "scale of the inverse gamma priors on variances"+vague)
	flags.Var((*positive)(&o.C), "prior-c", "shape of the gamma priors on smoothing parameters"+vague)
	flags.Var((*positive)(&o.D), "prior-d", "rate of the gamma priors on smoothing parameters"+vague)
}

func (f *modelFlags) options() register.Options { return f.chosen }

// curvePenalties is a repeatable flag of the form NAME=FACTOR.
type curvePenalties []register.CurvePenalty

func (c *curvePenalties) Set(text string) error {
	at := strings.LastIndex(text, "=") // a name may hold an equals sign too
	var factor positive
	if at < 0 || factor.Set(text[at+1:]) != nil {
		return errors.New("it must be a curve's name and a positive factor, such as curve7=100")
	}
	*c = append(*c, register.CurvePenalty{Curve: text[:at], Factor: float64(factor)})
	return nil
}

func (c *curvePenalties) String() string {
	pairs := make([]string, len(*c))
	for i, p := range *c {
		pairs[i] = fmt.Sprintf("%s=%g", p.Curve, p.Factor)
	}
	return strings.Join(pairs, " ")
}

func (*curvePenalties) Type() string { return "NAME=FACTOR" }
