# Prints the seconds that R's SuperLearner takes to fit the paper's library, on one thread.
# Usage: Rscript time_stack.R DATA_CSV FAMILY    (the outcome is the column "target")
suppressMessages({
  library(SuperLearner)
  for (package in c("glmnet", "ranger", "xgboost")) loadNamespace(package)
})
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
set.seed(1)
took <- system.time(fit <- SuperLearner(
  data$target, data[names(data) != "target"], family = arguments[2],
  SL.library = c("SL.glm", "SL.ranger", "SL.glmnet", "SL.xgboost")
))
stopifnot(!any(fit$errorsInLibrary), !any(fit$errorsInCVLibrary))
cat(took[["elapsed"]], "\n")
