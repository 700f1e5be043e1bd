# A figure for each job, drawn from its tables.

plot.warpline_run <- function(x, ...) {
  switch(attr(x, "job"), forecast = plot_forecast(x), backtest = plot_backtest(x), batch = plot_batch(x), plot_fit(x))
  invisible(x)
}

split_in_order <- function(table, column) split(table, factor(table[[column]], unique(table[[column]])))

colours_for <- function(count) grDevices::hcl.colors(count, "Dark 3")

draw_frame <- function(x, y, ...) graphics::plot(range(x, finite = TRUE), range(y, finite = TRUE), type = "n", ...)

draw_band <- function(x, lower, upper, colour, opacity) {
  known <- is.finite(lower + upper)
  fill <- grDevices::adjustcolor(colour, opacity)
  graphics::polygon(c(x[known], rev(x[known])), c(lower[known], rev(upper[known])), col = fill, border = NA)
}

# Draws a line for each value of the column `by`, and returns their colours.
draw_lines <- function(table, by, x, y, ..., band = NULL) {
  draw_frame(table[[x]], unlist(table[c(y, band)]), ...)
  parts <- split_in_order(table, by)
  colours <- stats::setNames(colours_for(length(parts)), names(parts))
  for (k in seq_along(parts)) {
    part <- parts[[k]]
    if (!is.null(band)) draw_band(part[[x]], part[[band[1]]], part[[band[2]]], colours[k], 0.08)
    graphics::lines(part[[x]], part[[y]], col = colours[k])
  }
  colours
}

plot_fit <- function(run) {
  curves <- run[["curves"]]
  band <- if ("warp_lower" %in% names(curves)) c("warp_lower", "warp_upper")
  curves$delay <- curves$warp - curves$t
  for (limit in band) curves[[limit]] <- curves[[limit]] - curves$t
  if (is.null(curves$channel)) curves$channel <- ""
  channels <- split_in_order(curves, "channel")
  before <- graphics::par(mfrow = c(length(channels), 3))
  on.exit(graphics::par(before))
  for (rows in channels) {
    draw_lines(rows, "curve", "warp", "registered", main = "Observed", xlab = "time", ylab = rows$channel[1])
    draw_lines(rows, "curve", "t", "registered", main = "Registered", xlab = "registered time", ylab = "")
    draw_lines(rows, "curve", "t", "delay", main = "Delay", xlab = "registered time", ylab = "warp - t", band = band)
  }
}

plot_forecast <- function(run) {
  rest <- run[["forecast"]]
  rest <- rest[rest[["function"]] == "unregistered", ]
  observed <- run[["observed"]]
  colour <- colours_for(3)[3]
  heights <- c(rest$lower, rest$upper, observed$value)
  draw_frame(c(rest$t, observed$t), heights, main = "Forecast", xlab = "time", ylab = "")
  draw_band(rest$t, rest$lower, rest$upper, colour, 0.2)
  graphics::lines(rest$t, rest$estimate, col = colour)
  graphics::points(observed$t, observed$value, pch = ifelse(observed$seen, 20, 4))
}

plot_backtest <- function(run) {
  colours <- draw_lines(run[["leads"]], "method", "lead", "rmse", main = "Error by lead", xlab = "lead", ylab = "RMSE")
  graphics::legend("topleft", names(colours), col = colours, lty = 1, bty = "n")
}

plot_batch <- function(run) {
  timing <- run[["timing"]]
  if (!any(is.finite(timing$shift_days))) input_error("no series has timing to plot; the table series says why")
  shifts <- vapply(split(timing$shift_days, timing$year), stats::quantile, numeric(3), c(0.1, 0.5, 0.9), na.rm = TRUE)
  years <- as.numeric(colnames(shifts))
  colour <- colours_for(3)[3]
  draw_frame(years, shifts, main = "Timing: the median, and 80% of the series", xlab = "year", ylab = "days late")
  draw_band(years, shifts[1, ], shifts[3, ], colour, 0.2)
  graphics::lines(years, shifts[2, ], col = colour)
}
