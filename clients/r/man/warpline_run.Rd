\name{warpline_run}
\alias{warpline_run}
\alias{print.warpline_run}
\alias{plot.warpline_run}
\alias{summary.warpline_run}
\title{A Finished Run}
\description{
  \code{names(run)} lists a run's tables, and \code{run$curves} is one of them as a data
  frame. It is read from the store when it is first asked for.

  \code{print} shows the findings, \code{plot} draws the main result, and \code{summary}
  gives the keys of the command's \option{--json}. The package \pkg{posterior} reads the
  run of \code{\link{sample_posterior}} as draws, as in \code{posterior::as_draws_df(run)}.
}
\usage{
\method{print}{warpline_run}(x, ...)
\method{plot}{warpline_run}(x, ...)
\method{summary}{warpline_run}(object, ...)
}
\arguments{
  \item{x, object}{A run.}
  \item{...}{Not used.}
}
\value{\code{summary} returns a list, and the others the run, invisibly.}
