# Processor seconds that spatstat takes for one bootstrap replicate of an averaging procedure:
# Rscript points.R PROCEDURE REPLICATES
suppressMessages(library(spatstat))
arguments <- commandArgs(trailingOnly = TRUE)
set.seed(1)

maps <- function(X) list(density(X), density(X, bw.diggle), density(X, bw.ppl))
clusters <- function(X) list(
  kppm(X, ~1, "Thomas", statistic = "K"),
  kppm(X, ~1, "Thomas", method = "palm"),
  kppm(X, ~1, "Thomas", statistic = "pcf")
)
repulsion <- function(trend) function(X) list(
  dppm(as.formula(paste("X ~", trend)), dppGauss),
  dppm(as.formula(paste("X ~", trend)), dppGauss, statistic = "pcf", rmin = 0.01),
  dppm(as.formula(paste("X ~", trend)), dppGauss, method = "palm")
)
determinantal <- function(top) simulate(dppGauss(lambda = top, alpha = 0.999 / sqrt(pi * top), d = 2))
from_fit <- function(pilot) simulate(pilot, verbose = FALSE, drop = TRUE)

# The data, the three estimates with the pilot last, and a draw from the pilot.
case <- switch(arguments[1],
  thomas = list(rThomas(10, 0.05, 10, win = square(3)), clusters, from_fit),
  map100 = list(rpoispp(100), maps, rpoispp),
  map1000 = list(rpoispp(1000), maps, rpoispp),
  dpp = list(determinantal(100), repulsion("1"), from_fit),
  dpp_trend = list(
    rthin(determinantal(4 * exp(4)), function(x, y) exp(4 * x - 4)), repulsion("x"), from_fit
  )
)
pilot <- suppressWarnings(case[[2]](case[[1]]))[[3]]
count <- as.integer(arguments[2])
spent <- system.time(for (i in seq_len(count)) suppressWarnings(case[[2]](case[[3]](pilot))))
cat((spent[["user.self"]] + spent[["sys.self"]]) / count, "\n")
