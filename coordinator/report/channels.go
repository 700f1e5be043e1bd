package report

import (
	"fmt"
	"slices"

	"github.com/warpline/warpline/fda"
)

// mostChannels bounds the page: each channel has half a dozen figures.
const mostChannels = 8

// channel is one of the values that share a fit's warps. The zero value is the
// only one of a fit without channels.
type channel struct {
	name         string
	index, among int
}

// readChannels returns the channels that are drawn, in the order of the tables.
func readChannels(s *source) []channel {
	names := slices.Compact(slices.Clone(s.table("target", "t", "channel").strings("channel")))
	if len(names) < 2 {
		return []channel{{}}
	}
	channels := make([]channel, min(len(names), mostChannels))
	for k := range channels {
		channels[k] = channel{name: names[k], index: k, among: len(channels)}
	}
	return channels
}

// of returns the channel's rows of a table.
func (ch channel) of(table rows) rows {
	if ch.name == "" || !table.has("channel") {
		return table
	}
	return table.where("channel", ch.name)
}

// input returns the channel's curves as they were read.
func (ch channel) input(s *source) []fda.Curve {
	if dataset := s.input(); ch.name != "" {
		for k, own := range dataset.Study.Channels {
			if own.Name == ch.name {
				return dataset.ChannelCurves(k)
			}
		}
		if len(dataset.Study.Channels) > 0 || dataset.Axes.Value != ch.name {
			return nil // the fit has a channel that the input lacks
		}
	}
	return s.input().Curves
}

// label names the channel's values on an axis.
func (ch channel) label(s *source) string {
	if ch.name == "" {
		return s.valueLabel()
	}
	return ch.name
}

// section returns the channel's figures under a title, and tells their names from
// those of other channels.
func (ch channel) section(title string, figures []Figure) section {
	if ch.name != "" {
		title += ": " + clip(ch.name)
	}
	if ch.index > 0 {
		for i := range figures {
			figures[i].Name += fmt.Sprint("-", ch.index+1)
		}
	}
	return section{Title: title, Figures: figures}
}
