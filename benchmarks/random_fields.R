# Arguments: side, correlation, kappas. Prints the milliseconds for each kappa.
suppressMessages(library(RandomFields))
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
axis <- seq_len(arguments[1])
correlation <- arguments[2]
RFoptions(spConform = FALSE, printlevel = 0, seed = 1)

draw <- function(kappa) {
  model <- RMbiwm(nudiag = c(1, 1), nured12 = 1, rhored = correlation,
                  cdiag = c(1, 1), s = rep(1 / kappa, 3))
  fields <- RFsimulate(model, axis, axis)
  stopifnot(length(fields) == 2 * length(axis)^2)
}

draw(0.09)
for (kappa in arguments[-(1:2)]) cat(1000 * system.time(draw(kappa))[["elapsed"]], "\n")
