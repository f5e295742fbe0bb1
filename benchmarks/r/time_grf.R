# Prints the seconds that grf's causal_forest takes to fit and predict, on one thread.
# Usage: Rscript time_grf.R DATA_CSV    (columns y, a, train and the covariates)
suppressMessages(library(grf))
data <- read.csv(commandArgs(trailingOnly = TRUE)[1])
train <- data$train == 1
x <- as.matrix(data[setdiff(names(data), c("y", "a", "train"))])
took <- system.time({
  forest <- causal_forest(x[train, ], data$y[train], data$a[train], num.threads = 1, seed = 1)
  predict(forest, x[!train, ], num.threads = 1)
})
cat(took[["elapsed"]], "\n")
