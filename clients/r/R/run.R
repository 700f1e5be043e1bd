# A finished run, and its tables. They are read when they are first asked for.

new_run <- function(job, summary, access, directory) {
  structure(
    list(), class = "warpline_run",
    job = job, id = summary$run, summary = summary, access = access, directory = directory, read = new.env()
  )
}

names.warpline_run <- function(x) as.character(attr(x, "summary")$tables)

`[[.warpline_run` <- function(x, i, ...) {
  if (!isTRUE(i %in% names(x))) input_error(sprintf("%s is none of the run's tables: %s", i, toString(names(x))))
  read <- attr(x, "read")
  if (is.null(read[[i]])) {
    arguments <- c("export", attr(x, "access"), "--format=json", "--", attr(x, "id"), i)
    read[[i]] <- parse_table(call_program(arguments, attr(x, "directory")))
  }
  read[[i]]
}

`$.warpline_run` <- function(x, name) x[[name]]

parse_table <- function(text) {
  columns <- jsonlite::parse_json(text)
  values <- lapply(columns, function(column) {
    cells <- column$values
    if (column$type == "float") {
      cells[lengths(cells) == 0] <- NA
      return(vapply(cells, as.numeric, 0))
    }
    as.vector(c(unlist(cells), logical()), c(int = "integer", string = "character", bool = "logical")[[column$type]])
  })
  list2DF(stats::setNames(values, vapply(columns, function(column) column$name, "")))
}

summary.warpline_run <- function(object, ...) attr(object, "summary")

print.warpline_run <- function(x, ...) {
  about <- summary(x)
  writeLines(c(
    sprintf("Warpline %s run %s", attr(x, "job"), about$run),
    strwrap(unlist(about$findings), exdent = 2),
    paste("Tables:", toString(names(x))),
    if (!is.null(about$report)) paste("Report:", about$report)
  ))
  invisible(x)
}

run_draws <- function(x, ...) posterior::as_draws_df(x[["draws"]])
