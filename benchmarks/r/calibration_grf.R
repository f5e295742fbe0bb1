# Prints the p-value of grf's test_calibration for variation, with causal_forest at its defaults.
# Usage: Rscript calibration_grf.R DATA_CSV    (columns y, a and the covariates)
suppressMessages(library(grf))
data <- read.csv(commandArgs(trailingOnly = TRUE)[1])
x <- as.matrix(data[setdiff(names(data), c("y", "a"))])
forest <- causal_forest(x, data$y, data$a, num.threads = 1, seed = 1)
cat(test_calibration(forest)["differential.forest.prediction", 4], "\n")
