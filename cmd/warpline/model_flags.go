package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
)

// modelFlags are the settings of the registration model. A flag that is not
// given stays zero, which the library reads as its default.
type modelFlags struct {
	chosen register.Options
	// noisyServesBoth is set by a command whose --noisy does not select the
	// paper's model.
	noisyServesBoth bool
}

func (f *modelFlags) register(flags *pflag.FlagSet) {
	flags.StringVar((*string)(&f.chosen.Model), "model", "", "paper lines features up; mixed measures timing, with standard errors (default: by the data and the other flags)")
	f.registerPenalties(flags)
	f.registerOthers(flags)
	flags.Var((*positive)(&f.chosen.Period), "period", "length of a cycle with --ends periodic (default: by the times and the values at the ends)")
}

// registerPenalties adds the flags that `tune` chooses for the user.
func (f *modelFlags) registerPenalties(flags *pflag.FlagSet) {
	o := &f.chosen
	flags.Var((*positive)(&o.GammaR), "gamma-r", "penalty on misalignment; if given, it also fixes the width of bands (default 1000)")
	flags.Var((*positive)(&o.GammaW), "gamma-w", "penalty on a warp's departure from the identity (default 10)")
	flags.Var((*positive)(&o.LambdaW), "lambda-w", "penalty on a warp's roughness (default 1e-4; up to 1 for narrow peaks)")
	flags.Var((*curvePenalties)(&o.CurvePenalties), "curve-penalty", "multiply one curve's warp penalties; may be repeated")
	flags.IntVar(&o.WarpOrder, "warp-order", 0, "derivative, 1 or 2, that measures a warp's roughness (default 2)")
}

func (f *modelFlags) registerOthers(flags *pflag.FlagSet) {
	o := &f.chosen
	flags.BoolVar(&o.Noisy, "noisy", false, "smooth the curves in the same model")
	flags.IntVar(&o.CurveOrder, "curve-order", 0, "derivative, 1 or 2, that measures misalignment (default 1; the paper has 2)")
	flags.StringVar((*string)(&o.Ends), "ends", "", "fixed: one interval; free: lengths of their own; open: warps move the ends; periodic: time wraps around (default: by the times)")
	flags.StringVar((*string)(&o.Start), "init", "", "starting warps: elastic or identity (default elastic)")
	flags.Var((*positive)(&o.FallingPenalty), "falling-penalty", "start with warp penalties this many times stronger")
	flags.BoolVar(&o.CentreAtEnd, "centre-at-end", false, "centre the warps only after the last iteration, as in the paper")
	flags.IntVar(&o.MaxIterations, "max-iterations", 0, "most iterations of the fit (default 200; 100 in the mixed model)")
	flags.Var((*positive)(&o.Tolerance), "tolerance", "stop when warps move by less than this fraction of the interval (default 1e-4)")
	const vague = " (default 0.001; 1e-6 with --noisy)"
	flags.Var((*positive)(&o.A), "prior-a", "shape of the inverse gamma priors on variances"+vague)
	flags.Var((*positive)(&o.B), "prior-b", "scale of the inverse gamma priors on variances"+vague)
	flags.Var((*positive)(&o.C), "prior-c", "shape of the gamma priors on smoothing parameters"+vague)
	flags.Var((*positive)(&o.D), "prior-d", "rate of the gamma priors on smoothing parameters"+vague)
}

// modelFlag is a flag of a command's own that only one model has.
type modelFlag struct {
	name  string // without its dashes
	model register.ModelName
	given bool
}

// resolve returns the options with their model settled: by --model, or else by a
// flag that only one model has, or else by the command's default. An empty
// default leaves the model empty if no flag selects one.
func (f *modelFlags) resolve(byDefault register.ModelName, own ...modelFlag) (register.Options, error) {
	o := f.chosen
	o.Noisy = false // the mixed model allows for noise anyway, so --noisy is no conflict
	paper := flagsOf(register.PaperModel, o, own)
	mixed := flagsOf(register.MixedModel, o, own)
	switch {
	case len(paper) > 0 && len(mixed) > 0:
		return o, fda.Invalidf("--%s asks for the paper's model and --%s for the mixed model; leave out one of the two", paper[0], mixed[0])
	case len(mixed) > 0:
		o.Model = register.MixedModel
	case o.Model != "":
	case len(paper) > 0, f.chosen.Noisy && !f.noisyServesBoth:
		o.Model = register.PaperModel
	default:
		o.Model = byDefault
	}
	o.Noisy = f.chosen.Noisy && o.Model != register.MixedModel
	return o, o.Validate()
}

// flagsOf returns the given flags that select a model.
func flagsOf(model register.ModelName, o register.Options, own []modelFlag) []string {
	names := o.SettingsOf(model)
	if o.Model == model {
		names = append(names, "model "+string(model))
	}
	for _, flag := range own {
		if flag.given && flag.model == model {
			names = append(names, flag.name)
		}
	}
	return names
}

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
