package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
)

// The most series that a page lists.
const (
	mostStations = 500
	mostCells    = 20 // a grid is better seen on its maps
	mostFaults   = 200
)

// shownColumns are those of the table series that the page draws or lists.
var shownColumns = strings.Fields("series status reason lat lon file grid cell layer weight curves sls season_strength trend trend_se " +
	"rise_trend rise_trend_se peak_trend peak_trend_se fall_trend fall_trend_se length_trend length_trend_se harmonic_trend")

// batchSections shows many series at once. It streams the tables, and keeps a few
// numbers for each series.
func batchSections(s *source) []section {
	if s.run.HasTable("target") { // one series, which the sections of its fit show
		return nil
	}
	roll := readRoll(s)
	year := recentYear(s)
	outlook := readOutlook(s)
	series := join(join(s.table("series", shownColumns...).withoutEmpty(), readTrends(s, year)), outlook)
	panels := readPanels(s, series)
	return []section{
		{Title: "Forecasts", Figures: append(outlookMaps(s, panels), outlookFigures(s, outlook)...)},
		{Title: "Timing", Figures: slices.Concat(timingMaps(panels, year), yearlyFigures(s, panels), trendFigures(panels))},
		{Title: "Series", Listings: seriesListing(series, panels, roll.counts["done"], year)},
		{Title: "Skipped and failed", Listings: roll.faultListings()},
	}
}

// roll is what the page keeps of the table series.
type roll struct {
	first   map[string]rows // by status
	counts  map[string]int
	reasons map[string]int // why series were skipped
}

func readRoll(s *source) roll {
	const mostReasons = 1000
	r := roll{first: map[string]rows{}, counts: map[string]int{}, reasons: map[string]int{}}
	for part := range s.scan("series", "series", "status", "reason", "file", "lat", "lon") {
		for status, most := range map[string]int{"done": 0, "skipped": mostFaults, "failed": mostFaults} {
			own := part.where("status", status)
			r.counts[status] += own.len()
			r.first[status] = r.first[status].append(own.head(most - r.first[status].len()))
		}
		for _, reason := range part.where("status", "skipped").strings("reason") {
			if r.reasons[reason] == 0 && len(r.reasons) >= mostReasons {
				reason = "other reasons"
			}
			r.reasons[reason]++
		}
	}
	return r
}

// extent is a caption's sentence on how much of a list is shown.
func extent(shown, total int) string {
	if shown == total {
		return ""
	}
	return fmt.Sprintf(" These are the first %d of %s; the table series has them all.", shown, spellCount(total))
}

func (r roll) faultListings() []listing {
	const mostReasons, fewSkipped = 20, 30
	var listings []listing
	if failed := r.first["failed"]; failed.len() > 0 {
		listings = append(listings, newListing("Failed",
			"Fix these and repeat the command: only what has changed is computed again."+extent(failed.len(), r.counts["failed"]),
			failed.withoutEmpty(), "series", "reason", "file", "lat", "lon"))
	}
	if r.counts["skipped"] > fewSkipped {
		reasons := slices.SortedFunc(maps.Keys(r.reasons), func(a, b string) int { return cmp.Or(r.reasons[b]-r.reasons[a], cmp.Compare(a, b)) })
		reasons = reasons[:min(len(reasons), mostReasons)]
		listings = append(listings, newListing("Why series were skipped", "The commonest reasons.", rows{
			codec.Ints("series", codec.Map(reasons, func(reason string) int64 { return int64(r.reasons[reason]) })), codec.Strings("reason", reasons),
		}))
	}
	if skipped := r.first["skipped"]; skipped.len() > 0 {
		listings = append(listings, newListing("Skipped", "These were read, but are not fit for the job."+extent(skipped.len(), r.counts["skipped"]),
			skipped.withoutEmpty(), "series", "reason", "file", "lat", "lon"))
	}
	return listings
}

// seriesListing sets each finished series beside the numbers that the maps show.
func seriesListing(series rows, panels []panel, total int, year float64) []listing {
	most := mostStations
	if slices.ContainsFunc(panels, func(p panel) bool { return p.places.IsGrid() }) {
		most = mostCells
	}
	status := series.strings("status")
	listed := 0
	done := series.filter(func(i int) bool {
		if status[i] == "done" {
			listed++
		}
		return status[i] == "done" && listed <= most
	}).withoutEmpty()
	if done.len() == 0 {
		return nil
	}
	caption := "Late is positive."
	if done.has("spread") {
		caption += fmt.Sprintf(" The shift in %.0f (latest) and the shifts' standard deviation (spread) are in days, and trends "+
			"and their standard errors in days a decade.", year)
	}
	if done.has("peak") {
		caption += " The peak and the band's mean width are those of the current cycle's forecast."
	}
	columns := strings.Fields("series lat lon curves season_strength latest spread trend trend_se harmonic_trend rise_trend fall_trend peak peak_date band_width")
	if slices.ContainsFunc(done.strings("reason"), func(reason string) bool { return reason != "" }) {
		columns = append(columns, "reason")
	}
	return []listing{newListing("Series that were done", caption+extent(done.len(), total), done, columns...)}
}

// join adds to a table the further numbers and texts that another has for its series.
func join(table, other rows) rows {
	index := map[string]int{}
	for i, name := range other.strings("series") {
		index[name] = i
	}
	blank := other.len() // a row for the series that the other lacks
	matches := codec.Map(table.strings("series"), func(name string) int {
		if i, ok := index[name]; ok {
			return i
		}
		return blank
	})
	for _, c := range other {
		switch {
		case table.has(c.Name):
		case c.Kind == codec.String:
			table = append(table, codec.Strings(c.Name, at(append(c.Strings, ""), matches)))
		default:
			table = append(table, codec.Floats(c.Name, at(append(c.Floats, math.NaN()), matches)))
		}
	}
	return table
}
