# Writes coast.txt.gz, whose format coast.go gives, from Natural Earth's 1:50m
# coastline in R's rnaturalearthdata 0.1.0 (Debian: r-cran-rnaturalearthdata).
data <- system.file("data", package = "rnaturalearthdata", mustWork = TRUE)
invisible(lazyLoad(file.path(data, "Rdata")))
shapes <- attr(coastline50, "lines")
parts <- unlist(lapply(shapes, attr, "Lines"))
spell <- function(part) {
  hundredths <- round(100 * attr(part, "coords"))
  steps <- rbind(hundredths[1, ], diff(hundredths))
  paste(sprintf("%d", as.integer(t(steps))), collapse = " ")
}
out <- gzfile("coast.txt.gz", "w", compression = 9)
writeLines(vapply(parts, spell, ""), out)
close(out)
