# Turning a call into a command.

register <- function(data, ..., time = NULL) run_job("register", data, time, list(...))

# Not `sample`, which would mask base R's.
sample_posterior <- function(data, ..., time = NULL) run_job("sample", data, time, list(...))

forecast <- function(data, ..., time = NULL) run_job("forecast", data, time, list(...))

backtest <- function(data, ..., time = NULL) run_job("backtest", data, time, list(...))

batch <- function(data, ..., time = NULL) run_job("batch", data, time, list(...))

file_options <- c("target", "new", "init-warps", "landmarks")
repeated_options <- c("covariate", "curve-penalty", "group", "mask", "missing", "select", "skip-column")

run_job <- function(job, data, time, options) {
  if (length(options) > 0 && (is.null(names(options)) || any(names(options) == ""))) {
    input_error("every option needs its name, as in time = age or cycles = \"trough\"")
  }
  names(options) <- chartr("._", "--", as.character(names(options)))
  options <- Filter(Negate(is.null), options)
  if (isTRUE(options[["dry-run"]])) input_error("dry_run leaves no run to return; use the command line")
  scratch <- tempfile("warpline-")
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE))

  input <- write_input(data, time, file.path(scratch, "data.csv"))
  for (name in intersect(file_options, names(options))) {
    file <- options[[name]]
    # A new curve stops early.
    own_time <- if (is.numeric(file) && !stats::is.ts(file)) time[seq_len(NROW(file))]
    options[[name]] <- write_input(file, own_time, file.path(scratch, paste0(name, ".csv")))$paths
  }
  options <- c(input$options[setdiff(names(input$options), names(options))], options)
  flags <- Map(option_flags, names(options), options)
  output <- call_program(c(job, "--json", unlist(flags), "--", input$paths), getwd())
  access <- unlist(flags[grepl("^(store$|s3-)", names(flags))])
  new_run(job, jsonlite::fromJSON(output), access, getwd())
}

# With an equals sign, no value can pass for a flag.
option_flags <- function(name, value) {
  if (name == "join" && is.logical(value)) value <- if (value) "yes" else "no"
  texts <- if (inherits(value, "warpline_run")) attr(value, "id") else vapply(value, option_text, "", USE.NAMES = FALSE)
  if (name %in% c("curve-penalty", "select") && !is.null(names(value))) texts <- paste0(names(value), "=", texts)
  # The program reads that list as CSV.
  if (name == "channels" && length(texts) > 1) texts <- quote_text(texts)
  if (!name %in% repeated_options) texts <- paste(texts, collapse = ",")
  sprintf("--%s=%s", name, texts)
}

option_text <- function(value) {
  if (is.logical(value)) return(tolower(value))
  if (is.numeric(value)) return(format(value, digits = 15, scientific = FALSE, decimal.mark = "."))
  as.character(value)
}
