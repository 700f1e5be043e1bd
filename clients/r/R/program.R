# Finding the warpline program and running it.

warpline_binary <- function() {
  chosen <- getOption("warpline.binary", Sys.getenv("WARPLINE_BINARY"))
  if (nzchar(chosen)) {
    if (!is_program(chosen)) program_error(sprintf("the warpline program is not at %s", chosen))
    return(normalizePath(chosen))
  }
  windows <- .Platform$OS.type == "windows"
  folders <- function(variable) strsplit(Sys.getenv(variable), .Platform$path.sep, fixed = TRUE)[[1]]
  go_paths <- c(folders("GOPATH"), file.path(Sys.getenv(if (windows) "USERPROFILE" else "HOME"), "go"))
  places <- c(folders("PATH"), folders("GOBIN"), file.path(go_paths[1], "bin"))
  found <- Filter(is_program, file.path(places, if (windows) "warpline.exe" else "warpline"))
  if (length(found) == 0) {
    program_error(paste(
      "the warpline program was not found. Unpack a release archive onto your PATH, or run",
      "`go install ./cmd/warpline` in a checkout, or set options(warpline.binary = \"its/path\")."
    ))
  }
  normalizePath(found[1])
}

is_program <- function(path) utils::file_test("-f", path) && utils::file_test("-x", path)

program_error <- function(message, class = character()) {
  stop(errorCondition(message, class = c(class, "warpline_error")))
}

input_error <- function(message) program_error(message, "warpline_input_error")

exit_invalid <- 2
exit_partial <- 3

# Runs the program in a directory, with no shell, and returns its standard output.
call_program <- function(arguments, directory) {
  output <- tempfile("warpline-")
  process <- processx::process$new(
    warpline_binary(), utf8_bytes(arguments),
    wd = directory, stdout = output, stderr = "|", encoding = "UTF-8"
  )
  on.exit({
    stop_process(process)
    unlink(output)
  })
  failure <- relay(process)
  status <- process$get_exit_status()
  if (status == exit_partial) {
    program_warning("Some series failed; the table series gives the reasons.")
  } else if (status != 0) {
    message <- if (nzchar(failure)) failure else sprintf("warpline ended with status %d", status)
    if (status == exit_invalid) input_error(message) else program_error(message)
  }
  paste(readLines(output, encoding = "UTF-8", warn = FALSE), collapse = "\n")
}

# Unmarked, text reaches the program as UTF-8 even where the session's encoding is ASCII.
utf8_bytes <- function(text) {
  text <- unname(text)
  marked <- Encoding(text) != "unknown"
  if (.Platform$OS.type != "windows" && any(marked)) text[marked] <- `Encoding<-`(enc2utf8(text[marked]), "unknown")
  text
}

program_warning <- function(message) warning(warningCondition(message, class = "warpline_warning"))

# Passes on progress and warnings until the process ends, and returns its error's text.
relay <- function(process) {
  failure <- character()
  while (process$is_incomplete_error()) {
    process$poll_io(-1)
    for (line in process$read_error_lines()) {
      if (length(failure) > 0 || startsWith(line, "warpline: ")) {
        failure <- c(failure, line)
      } else if (startsWith(line, "warning: ")) {
        program_warning(sub("^warning: ", "", line))
      } else {
        message(line)
      }
    }
  }
  process$wait()
  sub("^warpline: ", "", paste(failure, collapse = "\n"))
}

# An interrupt lets the program keep its finished tasks, and mark the run as stopped.
stop_process <- function(process) {
  milliseconds_to_stop <- 10000
  if (process$is_alive()) {
    process$interrupt()
    process$wait(milliseconds_to_stop)
    process$kill()
  }
}
