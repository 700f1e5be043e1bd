package register

import (
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/spline"
)

// ChannelFit is what a [Result] holds of each channel after its first. The fields
// are as there, and as in [Model].
type ChannelFit struct {
	Name               string
	Target, TargetSD   []float64
	Curves             []Curve
	SLS, NoiseVariance float64
	Centre, Spread     float64
}

// ByChannel returns the fit as a result for each channel. They share the warps, and
// serve for reading, not for [Result.Apply].
func (r *Result) ByChannel() []*Result {
	views := []*Result{r}
	for _, c := range r.OtherChannels {
		view := *r
		view.OtherChannels = nil
		view.setFirstChannel(c)
		views = append(views, &view)
	}
	return views
}

func (r *Result) setFirstChannel(c ChannelFit) {
	r.Channel, r.Curves = c.Name, c.Curves
	r.Target, r.TargetSD = c.Target, c.TargetSD
	r.SLS, r.NoiseVariance = c.SLS, c.NoiseVariance
	r.Model.Centre, r.Model.Spread = c.Centre, c.Spread
}

func (r *Result) addChannel(c ChannelFit) {
	if r.Curves == nil {
		r.setFirstChannel(c)
	} else {
		r.OtherChannels = append(r.OtherChannels, c)
	}
}

// setTarget gives channel k the target of another result, on r's own grid.
func (r *Result) setTarget(k int, from *Result) {
	target := spline.NewLimited(from.T, from.Target).At(r.T)
	sd := spline.LinearAt(from.T, from.TargetSD, r.T)
	if k == 0 {
		r.Target, r.TargetSD = target, sd
	} else {
		r.OtherChannels[k-1].Target = target
		r.OtherChannels[k-1].TargetSD = sd
	}
}

// ChannelNames returns the names of the fit's channels, or nil if it has only one.
func (r *Result) ChannelNames() []string {
	if len(r.OtherChannels) == 0 {
		return nil
	}
	names := []string{r.Channel}
	for _, c := range r.OtherChannels {
		names = append(names, c.Name)
	}
	return names
}

// inOwnOrder returns channels in the order of the fit's. One that they lack is
// taken as unobserved.
func (r *Result) inOwnOrder(channels []Channel) ([]Channel, error) {
	names := r.ChannelNames()
	switch {
	case len(channels) == 0:
		return nil, fda.Invalidf("there are no curves")
	case names == nil && len(channels) > 1:
		return nil, fda.Invalidf("there are %d channels, but the fit has one", len(channels))
	case names == nil:
		return channels, nil
	}
	unobserved := make([]fda.Curve, len(channels[0].Curves))
	for i, c := range channels[0].Curves {
		unobserved[i].Name = c.Name
	}
	ordered := make([]Channel, len(names))
	for k, name := range names {
		ordered[k] = Channel{Name: name, Curves: unobserved}
	}
	for _, channel := range channels {
		k := slices.Index(names, channel.Name)
		if k < 0 {
			return nil, fda.Invalidf("the fit has the channels %q, but the curves have %q", names, channel.Name)
		}
		ordered[k] = channel
	}
	return ordered, nil
}
