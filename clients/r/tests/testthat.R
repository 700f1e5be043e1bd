library(testthat)
library(warpline)

test_check("warpline")
