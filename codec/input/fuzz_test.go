package input_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// FuzzText wants any text either refused as invalid or read as valid curves.
func FuzzText(f *testing.F) {
	for i, r := range slices.Concat(publishers, stationFiles, timeReadings, columnReadings, []reading{{data: gait}}) {
		f.Add(r.data, uint8(i))
	}
	for i, data := range []string{
		cleanCSV, "curve,0,0.5,1\na,1.5,2.5,3\nb,-2,4,5\n", "id;t;y\na;0;1,5\na;1;2\nb;0;3\nb;1;4\n", "1\n2\n3\n",
		"station,lat,lon,date,v\nA,1,2,31/01/2000,1\nA,1,2,01/02/2000,2\n", "date,variable,value\n1999.5,a,1\n2003.5,a,2\n",
	} {
		f.Add(data, uint8(i))
	}
	options := []input.Options{
		{}, {}, {Var: "v"}, {Layout: "rows"}, {Layout: "long"}, {Start: "1950-06"}, {Dated: true}, {Mean: true, From: "2000"},
		{Table: "2"}, {TimeColumn: "2"}, {IDColumn: "1", Series: "a"}, {Daily: true}, {Masks: []string{"2>1"}}, {Skip: []string{"1"}},
		{Channels: []string{"hip", "knee"}, Groups: []string{"3"}, Subject: "1"}, {Layout: "rows", Covariates: []string{"2"}}, {TimeColumn: "none"},
	}
	f.Fuzz(func(t *testing.T, data string, choice uint8) {
		file, err := input.Read(strings.NewReader(data), "data", options[int(choice)%len(options)])
		if err == nil {
			defer file.Close()
			err = checkCurves(t, file, []cycles.Rule{"", cycles.Trough, cycles.Year}[choice/16%3])
		}
		if err != nil && !errors.Is(err, fda.ErrInvalid) {
			t.Error(err)
		}
	})
}

func checkCurves(t *testing.T, file *input.File, rule cycles.Rule) error {
	t.Helper()
	if _, err := file.Summarise(cycles.Options{Rule: rule}); err != nil {
		return err
	}
	dataset, err := file.Dataset(cycles.Options{Rule: rule})
	if err != nil {
		return err
	}
	if len(dataset.Curves) == 0 {
		t.Error("there is neither a curve nor an error")
	}
	for _, c := range dataset.Curves {
		if err := c.Validate(); err != nil {
			t.Error(err)
		}
	}
	if dataset.Study.IsZero() {
		return nil
	}
	if _, err := dataset.Encode(); err != nil && strings.Contains(err.Error(), "does not have an entry") {
		t.Error(err)
	}
	return nil
}
