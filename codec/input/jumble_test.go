package input_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
)

// jumble returns a small table of random columns under headings that the reader
// knows, which a fuzzer of bytes would take long to find.
func jumble(random *rand.Rand) string {
	headings := words(",t,time,age,x,id,subject,trial,group,Frame,index,date,year,week,hour,month,value,variable,qa,Q_y,y,hip,knee,site,lat,lon,none,Jan,00:00,2000-01-01")
	kinds := []func(i int) any{
		func(i int) any { return i }, func(i int) any { return 1 + i%3 }, func(i int) any { return 1 + i/3 }, func(i int) any { return 2000 + i/4 },
		func(int) any { return random.Float64() }, func(i int) any { return float64(i*i) / 8 }, func(int) any { return "" }, func(i int) any { return (50+i)%52 + 1 },
		func(i int) any { return fmt.Sprint("s", i) }, func(i int) any { return []string{"hip", "knee"}[i/2%2] }, func(i int) any { return fmt.Sprintf("%02d:30", (20+i)%24) },
		func(i int) any { return fmt.Sprintf("2021-11-%02dT%02d:00", 1+i/4, i%4) }, func(i int) any { return 1636156800 + 30000*i }, func(i int) any { return fmt.Sprint("2020-W", 45+i) },
	}
	cells := make(sheet, 1+random.IntN(10))
	rows, stem, described := 1+random.IntN(12), words("%d,V%d,hip%d,%d.5")[random.IntN(4)], random.IntN(6)
	for k := range cells {
		heading, kind := headings[random.IntN(len(headings))], kinds[random.IntN(len(kinds))]
		if k >= described && random.IntN(8) > 0 {
			heading, kind = fmt.Sprintf(stem, k), kinds[4+random.IntN(20)/19*2]
		}
		cells[k] = []string{heading}
		for i := range rows {
			cells[k] = append(cells[k], fmt.Sprint(kind(i)))
		}
	}
	return cells.turned()[random.IntN(5)/4:].text(words(";,\t, ")[random.IntN(3)])
}

func jumbledOptions(random *rand.Rand) (o input.Options) {
	column := func() string { return words("1,2,3,none,id")[random.IntN(5)] }
	for range random.IntN(4) {
		[]func(){
			func() { o.Layout = words("rows,rows,columns,long")[random.IntN(4)] }, func() { o.TimeColumn = column() }, func() { o.IDColumn = column() },
			func() { o.Skip = append(o.Skip, column()) }, func() { o.Masks = []string{column() + ">1"} }, func() { o.Daily, o.Dated = true, true },
			func() { o.Groups = []string{column()} }, func() { o.Covariates = []string{column()} }, func() { o.Subject = column() },
			func() { o.Channels = words("hip,knee")[random.IntN(2):] }, func() { o.Var = column() }, func() { o.Series = "s1" },
		}[random.IntN(12)]()
	}
	return o
}

// Any table is refused as invalid or read as valid curves, whatever the flags.
func TestJumbledTables(t *testing.T) {
	seeds := uint64(4000)
	if testing.Short() {
		seeds /= 10
	}
	for seed := range seeds {
		random := rand.New(rand.NewPCG(seed, 5))
		text, options := jumble(random), jumbledOptions(random)
		func() {
			defer func() {
				if cause := recover(); cause != nil {
					_, stack, _ := strings.Cut(string(debug.Stack()), "panic(")
					t.Errorf("seed %d: %v with %+v in\n%s%s", seed, cause, options, text, stack)
				}
			}()
			file, err := input.Read(strings.NewReader(text), "data", options)
			if err == nil {
				err = checkCurves(t, file, "")
			}
			if err != nil && !errors.Is(err, fda.ErrInvalid) {
				t.Errorf("seed %d: %v", seed, err)
			}
		}()
	}
}
