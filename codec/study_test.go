package codec_test

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
)

func gaitStudy() *codec.Dataset {
	hip := [][]float64{{1, 2}, {3, 4, 5}}
	return &codec.Dataset{
		Curves: []fda.Curve{{Name: "a", T: []float64{0, 1}, Y: hip[0]}, {Name: "b", T: []float64{0, 2, 3}, Y: hip[1]}},
		Study: codec.Study{
			Channels:   []codec.Channel{{Name: "hip", Values: hip}, {Name: "t", Values: [][]float64{{6, math.NaN()}, {7, 8, 9}}}},
			Groups:     []codec.Factor{{Name: "arm", Levels: []string{"treated", "control"}}},
			Covariates: []codec.Covariate{{Name: "age", Values: []float64{31.5, 0.1}}},
			Subject:    &codec.Factor{Name: "who", Levels: []string{"S1", "S2"}},
		},
	}
}

func TestStudySurvivesEncoding(t *testing.T) {
	want := gaitStudy()
	data, err := want.Encode()
	if err != nil {
		t.Fatal(err)
	}
	got, err := codec.DecodeDataset(data)
	if err != nil {
		t.Fatal(err)
	}
	spell := func(d *codec.Dataset) string {
		return fmt.Sprint(d.Curves, d.Study.Channels, d.Study.Groups, d.Study.Covariates, *d.Study.Subject)
	}
	if spell(got) != spell(want) {
		t.Errorf("got %s\nwant %s", spell(got), spell(want))
	}
	if second := got.ChannelCurves(1)[1]; !reflect.DeepEqual(second, fda.Curve{Name: "b", T: []float64{0, 2, 3}, Y: []float64{7, 8, 9}}) {
		t.Errorf("the second channel of b is %v", second)
	}
}

// A run's id is a hash of these bytes, so they must not mention what a dataset lacks.
func TestPlainDatasetMentionsNoStudy(t *testing.T) {
	data, err := (&codec.Dataset{Curves: gaitStudy().Curves}).Encode()
	if err != nil || !strings.Contains(string(data), `{"unfinished":false,"cycles":null,"axes":{"time":"","value":""}}`) {
		t.Errorf("%q, %v", data, err)
	}
}

func TestStudyMustMatchItsCurves(t *testing.T) {
	d := gaitStudy()
	d.Curves = d.Curves[1:]
	if _, err := d.Encode(); !errors.Is(err, fda.ErrInvalid) {
		t.Errorf("a study of two curves beside one gave %v", err)
	}
	d.Study = d.Study.Select([]int{1})
	if _, err := d.Encode(); err != nil || d.Study.Subject.Levels[0] != "S2" {
		t.Errorf("the study of the second curve is %v, %v", d.Study, err)
	}
}
