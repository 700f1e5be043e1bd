# Writing a user's data as a file that the program reads.

# Returns the paths of the input, and the options that say how it is laid out.
write_input <- function(data, time, path) {
  if (is.character(data) && !is.matrix(data)) {
    if (!is.null(time)) input_error("time is for matrices; for a file, name the column with time_column")
    return(list(paths = path.expand(data), options = list()))
  }
  options <- list(encoding = "utf-8")
  if (stats::is.ts(data) && is.null(time)) time <- series_times(data)
  if (is.data.frame(data) && is.null(time)) {
    columns <- frame_columns(data)
  } else {
    columns <- timed_columns(data, time)
    options[["time-column"]] <- names(columns)[1]
    if (is.numeric(columns[[1]])) options$layout <- "columns"
  }
  write_csv(columns, path)
  list(paths = path, options = options)
}

# Row names that are no numbers name the curves.
frame_columns <- function(frame) {
  if (all(grepl("^[0-9.]+$", rownames(frame)))) as.list(frame) else c(list(id = rownames(frame)), frame)
}

# Returns the times, and then a column for each curve.
timed_columns <- function(data, time) {
  values <- if (is.atomic(data) || is.data.frame(data)) as.matrix(data)
  if (!is.numeric(values) || length(dim(data)) > 2) {
    input_error("the data must be a path, a data frame, a ts, or a numeric matrix with a column for each curve")
  }
  if (is.null(time)) time <- row_times(values)
  if (length(time) != nrow(values)) {
    input_error(sprintf("there are %d times but %d rows; each column must be a curve", length(time), nrow(values)))
  }
  names <- colnames(values)
  if (is.null(names)) names <- if (ncol(values) == 1) "value" else paste0("curve", seq_len(ncol(values)))
  time_name <- if (is.numeric(time)) "t" else "date"
  while (time_name %in% names) time_name <- paste0(time_name, "_")
  stats::setNames(c(list(time), lapply(seq_along(names), function(j) values[, j])), c(time_name, names))
}

# The package fda keeps a matrix's times in its row names.
row_times <- function(values) {
  times <- suppressWarnings(as.numeric(rownames(values)))
  if (length(times) == 0 || anyNA(times)) seq_len(nrow(values)) else times
}

# Returns a series' dates, or plain times if its frequency is no part of a year.
series_times <- function(series) {
  frequency <- stats::frequency(series)
  times <- as.numeric(stats::time(series))
  years <- floor(times + 1e-6)
  if (frequency %in% c(4, 6, 12)) {
    return(sprintf("%04d-%02d", years, round((times - years) * 12) + 1))
  }
  if (frequency < 20 || frequency > 366 || any(years < 0 | years > 9999)) return(times)
  days <- pmax((times - years) * frequency, 0)
  if (frequency == 365) { # such years have no leap day
    return(paste0(sprintf("%04d", years), format(as.Date("2001-01-01") + round(days), "-%m-%d")))
  }
  starts <- as.Date(sprintf("%04d-01-01", years))
  if (frequency > 365) return(starts[1] + round(days[1]) + seq_along(times) - 1)
  starts + round(days * 365 / frequency)
}

quote_text <- function(text) paste0("\"", gsub("\"", "\"\"", enc2utf8(text), fixed = TRUE), "\"")

# R's own writer rounds to 15 digits, and spells text in the session's encoding.
write_csv <- function(columns, path) {
  cells <- lapply(columns, function(column) {
    text <- if (is.numeric(column)) {
      sprintf("%.17g", as.numeric(column))
    } else if (inherits(column, "POSIXt")) {
      format(column, "%Y-%m-%d %H:%M:%S")
    } else {
      quote_text(as.character(column))
    }
    replace(text, is.na(column), "")
  })
  lines <- c(paste(quote_text(names(columns)), collapse = ","), do.call(paste, c(unname(cells), sep = ",")))
  writeLines(lines, path, useBytes = TRUE)
}
