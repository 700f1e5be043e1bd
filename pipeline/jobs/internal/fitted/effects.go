package fitted

import (
	"fmt"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

// effectRow is a row of the table effects, and an entry of that key of --json.
type effectRow struct {
	Term      string  `json:"term"`
	Quantity  string  `json:"quantity"`
	Estimate  float64 `json:"estimate"`
	SE        float64 `json:"se"`
	Lower     float64 `json:"lower"`
	Upper     float64 `json:"upper"`
	PValue    float64 `json:"p_value"`
	Freedom   int     `json:"df"`
	Reference string  `json:"reference,omitempty"`
	Channel   string  `json:"channel,omitempty"`
}

func effectRows(fit *register.Result) []effectRow {
	var rows []effectRow
	for _, e := range fit.Effects {
		rows = append(rows, newEffectRow(e, "lag", e.Lag, ""))
		for k, channel := range fit.ByChannel() {
			rows = append(rows, newEffectRow(e, "amplitude", e.Amplitude[k], channel.Channel))
		}
	}
	return rows
}

func newEffectRow(e register.Effect, quantity string, of register.Estimate, channel string) effectRow {
	row := effectRow{
		Term: e.Term, Quantity: quantity, Estimate: of.Value, SE: of.SE, PValue: e.PValue(of),
		Freedom: e.Freedom, Reference: e.Reference, Channel: channel,
	}
	row.Lower, row.Upper = e.Interval(of)
	return row
}

// describeEffects writes the tables effects and timing_effects, and a finding for
// each term.
func describeEffects(out *pipeline.Output, fit *register.Result) error {
	if len(fit.Effects) == 0 {
		return nil
	}
	if err := out.Write("effects", effectsTable(effectRows(fit), fit.Channel != "")); err != nil {
		return err
	}
	for _, e := range fit.Effects {
		out.Find("%s", lagSentence(e))
		if err := out.Write("timing_effects", timingEffectRows(fit.T, e)); err != nil {
			return err
		}
	}
	if fit.Model.Stretched {
		out.Find("These effects compare the curves once they are stretched to one length, so differences in length are no part of them.")
	}
	return nil
}

func effectsTable(rows []effectRow, channels bool) codec.Table {
	text := func(name string, field func(effectRow) string) codec.Column {
		return codec.Strings(name, codec.Map(rows, field))
	}
	number := func(name string, field func(effectRow) float64) codec.Column {
		return codec.Floats(name, codec.Map(rows, field))
	}
	table := codec.Table{
		text("term", func(r effectRow) string { return r.Term }),
		text("quantity", func(r effectRow) string { return r.Quantity }),
		number("estimate", func(r effectRow) float64 { return r.Estimate }),
		number("se", func(r effectRow) float64 { return r.SE }),
		number("lower", func(r effectRow) float64 { return r.Lower }),
		number("upper", func(r effectRow) float64 { return r.Upper }),
		number("p_value", func(r effectRow) float64 { return r.PValue }),
		codec.Ints("df", codec.Map(rows, func(r effectRow) int64 { return int64(r.Freedom) })),
		text("reference", func(r effectRow) string { return r.Reference }),
	}
	if channels {
		table = append(table, text("channel", func(r effectRow) string { return r.Channel }))
	}
	return table
}

func timingEffectRows(t []float64, e register.Effect) codec.Table {
	lower, upper := make([]float64, len(t)), make([]float64, len(t))
	for j, change := range e.Timing {
		lower[j], upper[j] = e.Interval(change)
	}
	return codec.Table{
		codec.Strings("term", slices.Repeat([]string{e.Term}, len(t))), codec.Floats("t", t),
		codec.Floats("estimate", codec.Map(e.Timing, func(change register.Estimate) float64 { return change.Value })),
		codec.Floats("se", codec.Map(e.Timing, func(change register.Estimate) float64 { return change.SE })),
		codec.Floats("lower", lower), codec.Floats("upper", upper),
	}
}

func lagSentence(e register.Effect) string {
	lower, upper := e.Interval(e.Lag)
	spell := phrase.Scaled(upper - lower)
	subject := fmt.Sprintf("A unit of %q changes the lag", e.Term)
	if e.Reference != "" {
		subject = fmt.Sprintf("Against %q, %q differs in lag", e.Reference, e.Term)
	}
	verdict := "which chance could explain"
	switch {
	case lower > 0:
		verdict = "so it runs later"
	case upper < 0:
		verdict = "so it runs earlier"
	}
	return fmt.Sprintf("%s by %s (95%% limits %s to %s; p = %.2g), %s.", subject, spell(e.Lag.Value), spell(lower), spell(upper), e.PValue(e.Lag), verdict)
}
