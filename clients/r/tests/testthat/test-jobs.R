times <- seq(0, 1, length.out = 41)
peaks <- sapply(c(a = 0.4, b = 0.45, c = 0.5, d = 0.6), function(centre) exp(-((times - centre) / 0.12)^2))

in_scratch <- function(code) {
  if (Sys.getenv("CI") != "true") tryCatch(warpline_binary(), warpline_error = function(e) skip(conditionMessage(e)))
  scratch <- tempfile()
  dir.create(scratch)
  before <- setwd(scratch)
  grDevices::pdf(NULL)
  on.exit({
    grDevices::dev.off()
    setwd(before)
  })
  suppressMessages(suppressWarnings(code, classes = "warpline_warning"))
}

command <- function(...) processx::run(warpline_binary(), c(...))$stdout

test_that("a ts gives the command line's numbers", in_scratch({
  run <- register(nottem)
  dates <- sprintf("%d-%02d", rep(1920:1939, each = 12), 1:12)
  write.csv(data.frame(date = dates, value = c(nottem)), "in.csv", row.names = FALSE)
  command("register", "in.csv")
  expect_equal(run$timing$shift_days, read.csv(text = command("export", "last", "timing"))$shift_days)
  expect_identical(run$timing$year, 1920:1939)
  expect_output(print(plot(run)), "Tables: .*timing")
}))

test_that("every form of the same curves gives the same warps", in_scratch({
  want <- register(peaks, time = times)$curves$warp
  long <- data.frame(curve = rep(colnames(peaks), each = 41), t = times, value = c(peaks))
  for (data in list(data.frame(t = times, peaks), long, `rownames<-`(peaks, times))) {
    expect_equal(register(data, no_report = TRUE)$curves$warp, want, tolerance = 1e-9)
  }
  expect_equal(which.min(abs(register(peaks, time = times, target = peaks[, "c"])$parameters$lag)), 3)
}))

test_that("names pass through unchanged", in_scratch({
  names <- c("say \"hi\"", "it's a b", "Z\u00fcrich", "-rf", "=1+1", "$(touch x);`y`", "007", "NA", "a,b")
  curves <- sapply(seq_along(names), function(k) exp(-((times - 0.4 - k / 50) / 0.12)^2))
  colnames(curves) <- names
  run <- register(curves, time = times, curve_penalty = setNames(rep(2, 9), names), store = "-my 'store'")
  expect_identical(run$parameters$curve, names)
  expect_identical(list.files(), "-my 'store'")
}))

test_that("posterior reads the draws", in_scratch({
  skip_if_not_installed("posterior")
  run <- sample_posterior(peaks, time = times, chains = 2, draws = 20, warmup = 20)
  draws <- posterior::as_draws_df(run)
  expect_equal(c(posterior::nchains(draws), posterior::niterations(draws)), c(2, 20))
  expect_identical(posterior::as_draws(run), draws)
  expect_invisible(plot(run))
}))

test_that("series are forecast, backtested and batched", in_scratch({
  run <- forecast(nottem, holdout = "last", observed = 5, replicates = 50)
  rest <- run$forecast[run$forecast[["function"]] == "unregistered" & run$forecast$t > 5, ]
  expect_lt(max(abs(rest$estimate - tail(nottem, 6))), 8)
  expect_invisible(plot(run))
  scores <- backtest(nottem, observed = 5, replicates = 20)
  expect_true("autoregression" %in% scores$scores$method)
  expect_invisible(plot(scores))
  both <- batch(cbind(men = mdeaths, women = fdeaths))
  expect_identical(both$series$series, c("men", "women"))
  expect_invisible(plot(both))
}))

test_that("weekly and daily series get their dates", in_scratch({
  for (frequency in c(52, 365, 365.25)) {
    series <- ts(-cos(2 * pi * seq_len(4 * frequency + 1) / frequency), start = 2001, frequency = frequency)
    timing <- register(series, no_report = TRUE)$timing
    expect_identical(timing$year, 2001:2004)
    expect_lt(max(abs(timing$shift_days)), 1.5)
  }
}))

test_that("errors, warnings and progress are R's own", in_scratch({
  expect_error(register(peaks, colour = "red"), "unknown flag: --colour", class = "warpline_input_error")
  expect_error(register(peaks, time = 1:3), "3 times but 41 rows")
  expect_error(register(peaks, times), "needs its name")
  expect_warning(run <- register(peaks, max_iterations = 1), "max-iterations", class = "warpline_warning")
  expect_message(register(peaks), "^run ")
  expect_error(run$nothing, "none of the run's tables")
  before <- options(warpline.binary = "nowhere")
  expect_error(register(peaks), "not at nowhere")
  options(before)
}))

test_that("an interrupt stops the run", in_scratch({
  skip_on_os("windows")
  interrupt <- function(progress) if (startsWith(conditionMessage(progress), "run ")) tools::pskill(Sys.getpid(), 2)
  outcome <- tryCatch(
    withCallingHandlers(sample_posterior(peaks, chains = 1, draws = 10, warmup = 5e5), message = interrupt),
    interrupt = function(condition) "stopped"
  )
  expect_identical(outcome, "stopped")
  expect_match(command("status", "last"), "interrupted")
}))
