"""Penalised regressions: R's glmnet, the fast library's lassos, and their solvers."""
