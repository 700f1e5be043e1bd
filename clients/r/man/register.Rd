\name{register}
\alias{register}
\alias{sample_posterior}
\alias{forecast}
\alias{backtest}
\alias{batch}
\title{Register, Sample, Forecast or Backtest Curves}
\description{
  Each function runs the job of that name in the \command{warpline} program.

  \code{register} aligns curves, or the years of a series. \code{sample_posterior}
  draws from the posterior, with diagnostics. \code{forecast} completes a partly seen
  curve, and \code{backtest} scores that forecast on each curve in turn. \code{batch}
  registers or forecasts many series.
}
\usage{
register(data, ..., time = NULL)
sample_posterior(data, ..., time = NULL)
forecast(data, ..., time = NULL)
backtest(data, ..., time = NULL)
batch(data, ..., time = NULL)
}
\arguments{
  \item{data}{A matrix with a column for each curve; a data frame, which is read like a
    file of the same table; a \code{ts}; or paths or \code{s3://} URLs.}
  \item{...}{The command's flags, with underscores for dashes, such as
    \code{model = "mixed"}, \code{channels = c("hip", "knee")} or \code{quiet = TRUE}.
    \code{store} and \code{nats} send the job to a cluster. \code{target}, \code{new},
    \code{landmarks} and \code{init_warps} take data as well as paths, and \code{fit} a run.}
  \item{time}{The times or dates of a matrix's rows. By default they are its row names,
    if those are numbers, and otherwise 1, 2, and so on.}
}
\details{
  Progress comes as messages. Warnings have the class \code{warpline_warning}, and errors
  \code{warpline_error}, with \code{warpline_input_error} if the data or an option is at
  fault. An interrupt stops the run, and the same call then resumes it.
}
\value{A \code{\link{warpline_run}}.}
\examples{
\dontrun{
run <- register(co2)
run$timing
plot(forecast(nottem, holdout = "last", observed = 5))
}
}
