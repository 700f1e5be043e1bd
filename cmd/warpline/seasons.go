package main

import (
	"strings"

	"github.com/spf13/pflag"

	"github.com/warpline/warpline/fda/register"
)

// registerTransform adds the flag of the commands that measure seasons.
func (f *modelFlags) registerTransform(flags *pflag.FlagSet) {
	const usage = "`function` of a dated series' values to fit: none, sqrt or log (default: sqrt if their noise grows with their level)"
	flags.Func("transform", usage, func(text string) error {
		if f.chosen.Transform = register.Transform(strings.ToLower(text)); f.chosen.Transform == "auto" {
			f.chosen.Transform = ""
		}
		return nil
	})
}

// suitModel sets how a dated series is cut for a model, where "" stands for the
// default. The cut leaves New Year only if nothing else depends on the calendar.
func (f *inputFlags) suitModel(o register.Options, keepCalendar bool) {
	plainEnds := o.Ends == register.FixedEnds || o.Ends == register.FreeEnds
	mixed := o.Model == register.MixedModel || o.Model == "" && !plainEnds
	// Interpolation would hide the noise from a model that estimates it.
	f.cut.Observed = mixed || o.Noisy && f.cut.Reach != nil && *f.cut.Reach == 0
	f.cut.FindStart = mixed && !keepCalendar && !o.Guided()
}
