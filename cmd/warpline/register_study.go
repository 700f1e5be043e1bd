package main

import (
	"github.com/spf13/pflag"

	"github.com/warpline/warpline/fda/register"
)

// registerChannels adds the flag that reads several values of each curve.
func (f *inputFlags) registerChannels(flags *pflag.FlagSet) {
	flags.StringSliceVar(&f.read.Channels, "channels", nil, "`columns` of values that share one warp, such as hip,knee")
}

// registerStudy adds the flags that read channels, and what may explain timing.
func (f *inputFlags) registerStudy(flags *pflag.FlagSet) {
	f.registerChannels(flags)
	flags.StringArrayVar(&f.read.Groups, "group", nil, "`column` of classes whose timing and amplitude are compared; may be repeated")
	flags.StringArrayVar(&f.read.Covariates, "covariate", nil, "`column` of numbers that may explain timing and amplitude; may be repeated")
	flags.StringVar(&f.read.Subject, "subject", "", "`column` that tells which curves are repeated trials of one subject")
}

// studyFlags returns those flags for [modelFlags.resolve]: only the mixed model has them.
func (f *inputFlags) studyFlags() []modelFlag {
	return []modelFlag{
		{"channels", register.MixedModel, len(f.read.Channels) > 0},
		{"group", register.MixedModel, len(f.read.Groups) > 0},
		{"covariate", register.MixedModel, len(f.read.Covariates) > 0},
		{"subject", register.MixedModel, f.read.Subject != ""},
	}
}
