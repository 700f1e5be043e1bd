package table

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// design is the columns that say something of each curve as a whole.
type design struct {
	groups, covariates []*column
	subject            *column
}

func (d design) columns() []*column {
	columns := slices.Concat(d.groups, d.covariates)
	if d.subject != nil {
		columns = append(columns, d.subject)
	}
	return columns
}

// findDesign finds the columns that --group, --covariate and --subject name.
func (t *table) findDesign() (err error) {
	if t.design.groups, err = chooseAll("--group", t.options.Groups, t.columns); err != nil {
		return err
	}
	if t.design.covariates, err = chooseAll("--covariate", t.options.Covariates, t.columns); err != nil {
		return err
	}
	if t.options.Subject != "" {
		t.design.subject, err = choose("--subject", t.options.Subject, t.columns)
	}
	return err
}

// readDesign returns the groups, covariates and subject of each curve.
func (t *table) readDesign(curves []group) (codec.Study, error) {
	var study codec.Study
	for _, c := range t.design.groups {
		factor, err := t.readFactor("--group", curves, c)
		if err != nil {
			return study, err
		}
		study.Groups = append(study.Groups, factor)
	}
	for _, c := range t.design.covariates {
		values, err := describe(t, "--covariate", curves, c, func(i int) (float64, bool, error) {
			v, err := t.number(i, c)
			if err != nil && c.kind == cell.Text {
				err = fda.Invalidf("%s: --covariate needs numbers, not %s; for classes, give --group", t.place(i, c), source.Quote(t.cell(i, c)))
			}
			return v, !math.IsNaN(v), err
		})
		if err != nil {
			return study, err
		}
		for _, mark := range cell.BlankSentinels(slices.Clone(values)) {
			return study, fda.Invalidf("--covariate %s holds %v, which seems to mark a missing value; leave those curves out with --mask '%s==%[2]v'",
				source.Quote(c.name), mark, c.name)
		}
		study.Covariates = append(study.Covariates, codec.Covariate{Name: c.name, Values: values})
	}
	if t.design.subject == nil {
		return study, nil
	}
	subject, err := t.readFactor("--subject", curves, t.design.subject)
	study.Subject = &subject
	return study, err
}

func (t *table) readFactor(flag string, curves []group, c *column) (codec.Factor, error) {
	levels, err := describe(t, flag, curves, c, func(i int) (string, bool, error) {
		// Marks such as M and none may well be classes.
		text := t.cell(i, c)
		return norm.NFC.String(text), !slices.Contains([]string{"", "NA", "NaN", "nan", "#N/A"}, text) && !slices.Contains(t.missing, text), nil
	})
	t.noteTwins(levels)
	return codec.Factor{Name: c.name, Levels: codec.Map(levels, strings.Clone)}, err
}

// describe returns the one value that a column has in each curve. It may be given
// in only some of the curve's rows.
func describe[T comparable](t *table, flag string, curves []group, c *column, read func(i int) (v T, present bool, err error)) ([]T, error) {
	values := make([]T, len(curves))
	for k, g := range curves {
		first := -1
		for _, i := range g.rows {
			v, present, err := read(i)
			switch {
			case err != nil:
				return nil, err
			case present && first < 0:
				values[k], first = v, i
			case present && v != values[k]:
				return nil, fda.Invalidf("%s: %s needs one value for each curve, but curve %s has both %s and %s; "+
					"if they are different curves, add the column to --id-column",
					t.place(i, c), flag, source.Quote(g.name), source.Quote(t.cell(first, c)), source.Quote(t.cell(i, c)))
			}
		}
		if first < 0 {
			return nil, fda.Invalidf("%s: curve %s has no value for %s; fill it in, or leave the curve out with --mask '%s==%s'",
				t.place(g.rows[0], c), source.Quote(g.name), flag, c.name, t.cell(g.rows[0], c))
		}
	}
	return values, nil
}

// channelNames returns the channels that the user asks for.
func (t *table) channelNames() (channels []string) {
	for _, value := range t.options.Channels {
		for name := range strings.SplitSeq(value, ",") {
			channels = append(channels, strings.TrimSpace(name))
		}
	}
	return channels
}

func (t *table) isChannel(name string) bool {
	return slices.ContainsFunc(t.channelNames(), func(channel string) bool { return source.SameName(channel, name) })
}

// chooseChannels returns the columns of values in a long table: one, or one for each
// channel. If the channels are no columns, they must be part of the curves' names.
func (t *table) chooseChannels(columns []*column) (values []*column, inNames bool, err error) {
	if len(t.options.Channels) == 0 {
		value, err := t.chooseValue(columns)
		return []*column{value}, false, err
	}
	values, err = chooseAll("--channels", t.options.Channels, columns)
	if likely := t.named(valueKeys...); err != nil && (len(columns) == 1 || slices.Contains(columns, likely)) {
		return t.likelyValues(columns), true, nil
	}
	return values, false, err
}

// pairChannels joins curves whose names differ only in a channel's, as s1_hip and
// s1_knee do, into one curve with several channels, at all of their times.
func (t *table) pairChannels() error {
	channels := t.channelNames()
	var order []string
	members := map[string][]int{} // for each joined curve, the index of each channel's curve, or -1
	for i, c := range t.Curves {
		k, name := channelOf(c.Name, channels)
		if k < 0 {
			continue
		}
		if members[name] == nil {
			order, members[name] = append(order, name), slices.Repeat([]int{-1}, len(channels))
		}
		if twin := members[name][k]; twin >= 0 {
			return fda.Invalidf("both %s and %s would be channel %q of curve %s",
				source.Quote(t.Curves[twin].Name), source.Quote(c.Name), channels[k], source.Quote(name))
		}
		members[name][k] = i
	}
	if len(order) == 0 {
		return fda.Invalidf("--channels %s is neither columns of values nor part of the curves' names: %s",
			strings.Join(channels, ","), source.List(codec.Map(t.Curves, func(c fda.Curve) string { return c.Name })))
	}
	values := make([][][]float64, len(channels))
	var curves []fda.Curve
	for _, name := range order {
		if k := slices.Index(members[name], -1); k >= 0 {
			return fda.Invalidf("curve %s has no channel %q", source.Quote(name), channels[k])
		}
		times, each := onAllTimes(codec.Map(members[name], func(i int) fda.Curve { return t.Curves[i] }))
		for k := range channels {
			values[k] = append(values[k], each[k])
		}
		curves = append(curves, fda.Curve{Name: name, T: times, Y: each[0]})
	}
	t.Curves, t.Axes.Value = curves, channels[0]
	t.Study = t.Study.Select(codec.Map(order, func(name string) int { return members[name][0] }))
	for k := 0; k < len(channels) && len(channels) > 1; k++ {
		t.Study.Channels = append(t.Study.Channels, codec.Channel{Name: channels[k], Values: values[k]})
	}
	return nil
}

// channelOf returns the longest of the channels that stands in a name, with no
// letter beside it, and the rest of the name. The index is -1 if none does.
func channelOf(name string, channels []string) (index int, rest string) {
	index = -1
	for k, channel := range channels {
		for start := 0; channel != "" && start+len(channel) <= len(name); start++ {
			before, after := name[:start], name[start+len(channel):]
			last, _ := utf8.DecodeLastRuneInString(before)
			next, _ := utf8.DecodeRuneInString(after)
			if !strings.EqualFold(name[start:start+len(channel)], channel) || unicode.IsLetter(last) || unicode.IsLetter(next) ||
				index >= 0 && len(channel) < len(channels[index]) {
				continue
			}
			const separators = " _-./:"
			index, rest = k, cmp.Or(strings.Trim(before+strings.TrimLeft(after, separators), separators), "curve")
		}
	}
	return index, rest
}

// onAllTimes returns every time of some curves, and the values of each at them.
func onAllTimes(curves []fda.Curve) (times []float64, values [][]float64) {
	for _, c := range curves {
		times = append(times, c.T...)
	}
	slices.Sort(times)
	times = slices.Clip(slices.Compact(times))
	for _, c := range curves {
		y := slices.Repeat([]float64{math.NaN()}, len(times))
		for j, time := range c.T {
			k, _ := slices.BinarySearch(times, time)
			y[k] = c.Y[j]
		}
		values = append(values, y)
	}
	return times, values
}
