package fitted

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

// Channels returns a dataset's channels, or its curves as one without a name.
func Channels(dataset *codec.Dataset) []register.Channel {
	if len(dataset.Study.Channels) == 0 {
		return []register.Channel{{Curves: dataset.Curves}}
	}
	channels := make([]register.Channel, len(dataset.Study.Channels))
	for k, c := range dataset.Study.Channels {
		channels[k] = register.Channel{Name: c.Name, Curves: dataset.ChannelCurves(k)}
	}
	return channels
}

// Study returns a dataset as the mixed model takes it.
func Study(dataset *codec.Dataset) register.Study {
	given := dataset.Study
	study := register.Study{
		Channels:   Channels(dataset),
		Groups:     codec.Map(given.Groups, func(g codec.Factor) register.Group { return register.Group(g) }),
		Covariates: codec.Map(given.Covariates, func(c codec.Covariate) register.Covariate { return register.Covariate(c) }),
	}
	if given.Subject != nil {
		study.Subjects = given.Subject.Levels
	}
	return study
}

// Usable returns a dataset without the curves that are too short for the model, and
// gives the draft a note that names them. If fewer than two would be left, it
// returns the dataset as it is, so that the fit names the cause.
func Usable(draft *pipeline.Draft, dataset *codec.Dataset, options register.Options) *codec.Dataset {
	least := options.FewestValues()
	channels := Channels(dataset)
	var kept []int
	var short []string
	for i, c := range dataset.Curves {
		if slices.ContainsFunc(channels, func(channel register.Channel) bool { return len(channel.Curves[i].Present().Y) >= least }) {
			kept = append(kept, i)
		} else {
			short = append(short, c.Name)
		}
	}
	if len(short) == 0 || len(kept) < 2 {
		return dataset
	}
	names := strings.Join(codec.Map(short, strconv.Quote), ", ")
	note := fmt.Sprintf("Left out %s with no values: %s.", phrase.Count(len(short), "curve"), names)
	if least > 1 {
		note = fmt.Sprintf("Left out %s with fewer than %d values: %s.", phrase.Count(len(short), "curve"), least, names)
	}
	draft.Notes = append(draft.Notes, note)
	usable := *dataset
	usable.Curves = codec.Map(kept, func(i int) fda.Curve { return dataset.Curves[i] })
	usable.Study = dataset.Study.Select(kept)
	return &usable
}
