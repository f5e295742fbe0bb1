# Prints causal_forest's predictions for the rows that do not train it, on one thread.
# Usage: Rscript predict_grf.R DATA_CSV SEED    (columns y, a, train and the covariates)
suppressMessages(library(grf))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
train <- data$train == 1
x <- as.matrix(data[setdiff(names(data), c("y", "a", "train"))])
seed <- as.integer(arguments[2])
forest <- causal_forest(x[train, ], data$y[train], data$a[train], num.threads = 1, seed = seed)
cat(predict(forest, x[!train, ], num.threads = 1)$predictions)
