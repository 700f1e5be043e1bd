package input_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
)

// simulated is a data set as cells: its times, and the values of each curve.
type simulated struct {
	times  []string
	curves [][]string
}

// simulate draws peaks, growth curves or noisy seasons, at even or uneven times. The
// curves may come in order of their timing, which makes them smooth both ways.
func simulate(random *rand.Rand) simulated {
	shapes := []func(u float64) float64{
		func(u float64) float64 { return 5 * math.Exp(-40*(u-0.5)*(u-0.5)) },
		func(u float64) float64 { return 75 + 70*u + 25/(1+math.Exp(-15*(u-0.7))) },
		func(u float64) float64 { return 12 - 8*math.Cos(2*math.Pi*u) + 0.3*random.NormFloat64() },
	}
	shape := shapes[random.IntN(len(shapes))]
	points, uneven := 16+random.IntN(45), random.IntN(3) == 0
	shifts := make([]float64, 6+random.IntN(30))
	for i := range shifts {
		shifts[i] = 0.05 * random.NormFloat64()
	}
	if random.IntN(4) == 0 && len(shifts) < points {
		slices.Sort(shifts)
	}
	var s simulated
	grid := make([]float64, points)
	for j := range grid {
		if grid[j] = float64(j) / float64(points-1); uneven {
			grid[j] = 0.4*grid[j] + 0.6*grid[j]*grid[j]
		}
		s.times = append(s.times, fmt.Sprintf("%.3f", 2+16*grid[j]))
	}
	for _, shift := range shifts {
		height := 1 + 0.05*random.NormFloat64()
		s.curves = append(s.curves, codec.Map(grid, func(u float64) string { return fmt.Sprintf("%.4f", height*shape(u-shift)) }))
	}
	return s
}

// sheet is cells, by rows.
type sheet [][]string

func (s sheet) turned() sheet {
	turned := make(sheet, len(s[0]))
	for k := range turned {
		turned[k] = codec.Map(s, func(row []string) string { return row[k] })
	}
	return turned
}

func (s sheet) under(header ...[]string) sheet { return append(sheet{slices.Concat(header...)}, s...) }

func (s sheet) after(columns ...[]string) sheet {
	return slices.Concat(sheet(columns), s.turned()).turned()
}

func (s sheet) before(column []string) sheet { return append(s.turned(), column).turned() }

func (s sheet) text(separator string) string {
	return lines(len(s), func(i int) string { return strings.Join(s[i], separator) })
}

func counted(format string, first, n int) []string {
	cells := make([]string, n)
	for k := range cells {
		cells[k] = fmt.Sprintf(format, first+k)
	}
	return cells
}

func words(text string) []string { return strings.Split(text, ",") }

// layout is one way to save a data set. Timed says that it keeps the times.
type layout struct {
	name  string
	timed bool
	cells sheet
}

func (s simulated) layouts() []layout {
	n, m := len(s.curves), len(s.times)
	rows := sheet(s.curves)
	columns := rows.turned()
	ids, classes, ages := counted("s%d", 1, n), make([]string, n), make([]string, n)
	arms := make([]string, n)
	var long, trials sheet
	for i, curve := range s.curves {
		classes[i], arms[i], ages[i] = strconv.Itoa(1+i*7%5%2), []string{"treated", "control"}[i%2], strconv.Itoa(20+i*13%31)
		for j, y := range curve {
			long = append(long, []string{ids[i], s.times[j], y})
			trials = append(trials, []string{strconv.Itoa(1 + i/3), strconv.Itoa(1 + i%3), ages[i/3], strconv.Itoa(j), s.times[j], y})
		}
	}
	people := words("ann,bo,cy,di,ed,flo,gus,hal,ida,jo,kim,lou,mo,ned,oz,pam,quin,ro,sue,tom,uma,vi,wes,xan,yves,zoe,abe,bea,cal,dot,eli,fay,gil,hope,ian,joy")[:n]
	backwards := rows.under(s.times).turned()
	slices.Reverse(backwards)
	return []layout{
		{"wide", true, columns.after(s.times).under(words("t"), ids)},
		{"wide, own names", true, columns.after(s.times).under(words("depth"), ids)},
		{"wide, people", true, columns.after(s.times).under(words("depth"), people)},
		{"wide, time last", true, columns.before(s.times).under(ids, words("depth"))},
		{"wide, frames", true, columns.after(counted("%d", 101, m), s.times).under(words("Frame,Time"), ids)},
		{"wide, index last", true, columns.after(s.times).before(counted("%d", 1, m)).under(words("t"), ids, words("row"))},
		{"R write.csv", true, columns.after(counted(`"%d"`, 1, m), s.times).under(words(`"","depth"`), counted(`"s%d"`, 1, n))},
		{"R cbind", true, columns.after(counted(`"%d"`, 1, m), s.times).under(words(`""`), counted(`"V%d"`, 1, n+1))},
		{"R read and written", true, columns.after(counted("%d", 1, m), s.times).under(words("X,depth"), ids)},
		{"R write.table", true, columns.after(counted(`"%d"`, 1, m), s.times).under(words(`"time"`), ids)},
		{"R times as row names", true, columns.after(s.times).under(ids)},
		{"R matrix", false, columns.after(counted(`"%d"`, 1, m)).under(words(`""`), counted(`"V%d"`, 1, n))},
		{"R matrix, named rows", false, columns.after(counted(`"day%d"`, 1, m)).under(words(`""`), ids)},
		{"R matrix, no row names", false, columns.under(counted("V%d", 1, n))},
		{"pandas, times as index", true, columns.after(s.times).under(words(""), ids)},
		{"pandas, index", true, columns.after(counted("%d", 0, m), s.times).under(words(",depth"), ids)},
		{"pandas, twice", true, columns.after(counted("%d", 0, m), s.times).under(words("Unnamed: 0,t"), ids)},
		{"pandas matrix", false, columns.after(counted("%d", 0, m)).under(words(""), counted("%d", 0, n))},
		{"pandas matrix, no index", false, columns.under(counted("%d", 0, n))},
		{"MATLAB [t Y]", true, columns.after(s.times)},
		{"MATLAB counter", true, columns.after(counted("%d", 1, m), s.times)},
		{"MATLAB Y", false, columns},
		{"MATLAB table", true, columns.after(s.times).under(counted("Var%d", 1, n+1))},
		{"names alone", false, columns.under(people)},

		{"rows", true, rows.after(ids).under(words("id"), s.times)},
		{"rows, own corner", true, rows.after(people).under(words("child"), s.times)},
		{"rows, numbered", true, rows.after(counted("%d", 1, n)).under(words("subject"), s.times)},
		{"rows, descending", true, backwards.turned().after(append(words("sample"), ids...))},
		{"rows, covariates", true, rows.after(ids, arms, ages).under(words("id,group,age"), s.times)},
		{"rows, group", true, rows.after(ids, arms).under(words("id,group"), s.times)},
		{"rows, class last", true, rows.after(ids).before(classes).under(words("id"), s.times, words("class"))},
		{"rows, pandas", true, rows.after(counted("%d", 0, n), ids).under(words(",id"), s.times)},
		{"rows, pandas index", true, rows.after(counted("%d", 0, n)).under(words(""), s.times)},
		{"rows, R names", true, rows.after(ids).under(words("id"), codec.Map(s.times, func(t string) string { return "X" + t }))},
		{"rows, R write.table", true, rows.after(counted("%d", 1, n)).under(s.times)},
		{"rows, R matrix", false, rows.after(counted(`"%d"`, 1, n)).under(words(`""`), counted(`"V%d"`, 1, m))},
		{"rows, R matrix, named", false, rows.after(ids).under(words(`""`), counted(`"V%d"`, 1, m))},
		{"rows, R data frame", false, rows.after(ids, ages).under(words("id,age"), counted("V%d", 1, m))},
		{"rows, R labels", false, rows.after(classes).under(counted("V%d", 1, m+1))},
		{"rows, named labels", false, rows.after(classes).under(words("label"), counted("V%d", 1, m))},
		{"rows, pandas matrix", false, rows.after(counted("%d", 0, n)).under(words(""), counted("%d", 0, m))},
		{"rows, pandas, no index", false, rows.under(counted("%d", 0, m))},
		{"rows, MATLAB [t; Y]", true, rows.under(s.times)},
		{"rows, MATLAB Y", false, rows},
		{"rows, counter", false, rows.after(counted("%d", 1, n))},
		{"rows, labels first", false, rows.after(classes)},
		{"rows, labels last", false, rows.before(classes)},
		{"rows, names alone", false, rows.after(ids)},

		{"long", true, long.under(words("curve,t,value"))},
		{"long, no header", true, long},
		{"long, R", true, long.after(counted(`"%d"`, 1, n*m)).under(words(`"",who,when,size`))},
		{"long, pandas", true, long.after(counted("%d", 0, n*m)).under(words(",id,depth,y"))},
		{"long, trials", true, trials.under(words("subject,trial,age,frame,time,knee"))},
	}
}

var (
	offeredFlag  = regexp.MustCompile(`--(layout|skip-column|time-column|id-column) ("[^"]*"|\d+|rows|columns|none)`)
	offeredFlags = regexp.MustCompile(`(` + offeredFlag.String() + ` ?)+`)
)

// offers returns the choices that a message names, each added to the options.
func offers(message string, options input.Options) (choices []input.Options) {
	for _, choice := range offeredFlags.FindAllString(message, -1) {
		o := options
		for _, match := range offeredFlag.FindAllStringSubmatch(choice, -1) {
			switch value := strings.Trim(match[2], `"`); match[1] {
			case "layout":
				o.Layout = value
			case "skip-column":
				o.Skip = append(slices.Clip(o.Skip), value)
			case "time-column":
				o.TimeColumn = value
			default:
				o.IDColumn = value
			}
		}
		choices = append(choices, o)
	}
	return choices
}

// follow reads a text, and then follows the flags of up to so many messages. It
// returns nil if that ends in the data set.
func (s simulated) follow(text string, timed bool, options input.Options, messages int) error {
	f, err := input.Read(strings.NewReader(text), "data", options)
	if err == nil {
		return s.compare(f.Curves, timed)
	}
	if !errors.Is(err, fda.ErrInvalid) || messages == 0 {
		return err
	}
	for _, choice := range offers(err.Error(), options) {
		next := s.follow(text, timed, choice, messages-1)
		if next == nil {
			return nil
		}
		err = fmt.Errorf("%w; then %w", err, next)
	}
	return err
}

func (s simulated) compare(curves []fda.Curve, timed bool) error {
	numbers := func(cells []string) []float64 {
		return codec.Map(cells, func(text string) float64 { v, _ := strconv.ParseFloat(text, 64); return v })
	}
	if len(curves) != len(s.curves) {
		return fmt.Errorf("misread as %d curves", len(curves))
	}
	for i, c := range curves {
		if !slices.Equal(c.Y, numbers(s.curves[i])) || timed && !slices.Equal(c.T, numbers(s.times)) {
			return fmt.Errorf("curve %s misread as %d points from time %v", c.Name, len(c.T), c.T[0])
		}
	}
	return nil
}

// One data set, however it is saved, gives its curves, or a message whose flags do.
func TestLayoutsGiveTheCleanResultOrAFlagThatDoes(t *testing.T) {
	seeds := uint64(20)
	if testing.Short() {
		seeds = 3
	}
	for seed := range seeds {
		random := rand.New(rand.NewPCG(seed, 17))
		s := simulate(random)
		for _, l := range s.layouts() {
			text := l.cells.text([]string{",", "\t", ";"}[random.IntN(3)])
			if err := s.follow(text, l.timed, input.Options{}, 2); err != nil {
				t.Errorf("%s: seed %d, %d curves of %d points from %s: %v", l.name, seed, len(s.curves), len(s.times), s.curves[0][0], err)
			}
		}
	}
}
