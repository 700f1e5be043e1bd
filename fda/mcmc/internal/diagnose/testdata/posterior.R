# Summarises each column of the draws in a CSV file by R's posterior package.
# `go test -run TestMatchesR -update` keeps the output as posterior.csv.
draws <- posterior::as_draws_df(read.csv(commandArgs(TRUE)[1], check.names = FALSE))
measures <- c("mean", "median", "sd", "quantile2", "mcse_mean", "rhat", "ess_bulk", "ess_tail")
summary <- suppressWarnings(posterior::summarise_draws(draws, measures))
summary[-1] <- lapply(summary[-1], function(x) sprintf("%.12g", as.numeric(x)))
write.table(summary, sep = ",", quote = FALSE, row.names = FALSE, col.names = FALSE)
