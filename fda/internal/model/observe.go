package model

import (
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
)

// Observe returns curves as the mixed model takes them. channels[k][i] is channel k
// of curve i, and spans[i] its time that stands for [0, 1]. Missing values are left
// out, and so are any outside the span.
func Observe(channels [][]fda.Curve, spans []Span) []mixed.Curve {
	curves := make([]mixed.Curve, len(spans))
	for i, span := range spans {
		for _, channel := range channels {
			c := channel[i].Present()
			series := mixed.Series{T: span.Standard(c.T), Y: c.Y}
			for len(series.T) > 0 && series.T[0] < -rounding {
				series.T, series.Y = series.T[1:], series.Y[1:]
			}
			for n := len(series.T) - 1; n >= 0 && series.T[n] > 1+rounding; n-- {
				series.T, series.Y = series.T[:n], series.Y[:n]
			}
			curves[i].Channels = append(curves[i].Channels, series)
		}
	}
	return curves
}

// rounding is how far a time may pass an end of [0, 1], and still count as that end.
const rounding = 1e-9
