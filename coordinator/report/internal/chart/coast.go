package chart

import (
	"bytes"
	"compress/gzip"
	_ "embed"
	"io"
	"strconv"
	"strings"
	"sync"
)

// coastFile holds the 1:50m coastline of Natural Earth (naturalearthdata.com), which
// is in the public domain. Each line of its text is a shore: the longitude and
// latitude of a first point, and then the steps to the next, in hundredths of a degree.
//
//go:generate Rscript coast.R
//go:embed coast.txt.gz
var coastFile []byte

// coasts returns the shores in degrees, with longitudes from −180 to 180.
var coasts = sync.OnceValue(func() []XY {
	// The file is a part of the program, and a test reads all of it.
	unzipped, _ := gzip.NewReader(bytes.NewReader(coastFile))
	text, _ := io.ReadAll(unzipped)
	var shores []XY
	for line := range strings.Lines(string(text)) {
		var shore XY
		var at [2]int
		for i, field := range strings.Fields(line) {
			step, _ := strconv.Atoi(field)
			if at[i%2] += step; i%2 == 1 {
				shore.add(float64(at[0])/100, float64(at[1])/100)
			}
		}
		shores = append(shores, shore)
	}
	return shores
})
