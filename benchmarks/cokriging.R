# Cokriging with a linear model of coregionalisation: a nugget and two spherical structures.
# Arguments: the table of data, the table of targets, and the cutoff of the variograms.
# The tables have x, y, covariates c1, c2, ... and (the data only) variables v1, v2, ...
# Prints each variable's predictive mean and variance at the targets, as a table.
suppressMessages(library(gstat))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
targets <- read.csv(arguments[2])
cutoff <- as.numeric(arguments[3])
variables <- grep("^v", names(data), value = TRUE)
covariates <- c("1", grep("^c", names(data), value = TRUE))

# fit.lmc clips the sills' eigenvalues, which only makes sense on a common scale.
scales <- sapply(data[variables], sd, na.rm = TRUE)
data[variables] <- Map(`/`, data[variables], scales)

gather <- function(rows) {
  g <- NULL
  for (v in variables) {
    g <- gstat(g, v, reformulate(covariates, v), locations = ~ x + y, rows[!is.na(rows[[v]]), ])
  }
  g
}

# On other sites than those with every variable, gstat would take pseudo cross-variograms.
complete <- gather(na.omit(data))
empirical <- variogram(complete, cutoff = cutoff)

# fit.lmc keeps the ranges that it is given, so take the pair that fits the direct variograms best.
nested <- function(short, long) vgm(0.4, "Sph", long, add.to = vgm(0.4, "Sph", short, 0.2))
misfit <- function(short, long) {
  sum(sapply(variables, function(v) {
    own <- empirical[empirical$id == v, ]
    fitted <- suppressWarnings(fit.variogram(own, nested(short, long), fit.ranges = FALSE))
    line <- variogramLine(fitted, dist_vector = own$dist)$gamma
    sum(own$np / own$dist^2 * (own$gamma - line)^2) / mean(own$gamma)^2
  }))
}
ranges <- cutoff * expand.grid(short = c(0.15, 0.25, 0.4), long = c(0.6, 1, 2))
best <- ranges[which.min(mapply(misfit, ranges$short, ranges$long)), ]
model <- nested(best$short, best$long)

g <- gather(data)
g$model <- suppressWarnings(fit.lmc(empirical, complete, model, correct.diagonal = 1.01))$model
found <- predict(g, targets, debug.level = 0)
means <- Map(`*`, found[paste0(variables, ".pred")], scales)
variances <- Map(`*`, found[paste0(variables, ".var")], scales^2)
write.table(data.frame(means, variances), row.names = FALSE, col.names = FALSE)
