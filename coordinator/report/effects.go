package report

import "fmt"

// effectSections shows what a study's groups and covariates do to timing and amplitude.
func effectSections(s *source) []section {
	const mostFigures = 12
	var figures []Figure
	for term, timing := range s.each("timing_effects", "term") {
		if len(figures) == mostFigures {
			break
		}
		name := "timing-effect"
		if len(figures) > 0 {
			name += fmt.Sprint("-", len(figures)+1)
		}
		figures = append(figures, Figure{
			Name: name, Title: "Difference in timing: " + clip(term),
			Caption: "How much later (above zero) or earlier each point of the target is reached: by a group against the first, " +
				"or for a unit of a covariate. The band holds at each time alone, so among many times it may leave out zero by chance.",
			chart: newChart(s.registeredAxis(), axis(s.inTime("difference in lag")),
				band("95% band", timing, "t", "lower", "upper"), level("", 0), line("difference", timing, "t", "estimate")),
		})
	}
	return []section{{
		Title: "Groups and covariates", Figures: figures,
		Listings: []listing{newListing("Effects",
			"A group's difference from its reference, or the change for a unit of a covariate, with 95% limits. "+
				"Lag is the mean difference in timing, and an amplitude of 1 is the target's.", s.table("effects"))},
	}}
}
