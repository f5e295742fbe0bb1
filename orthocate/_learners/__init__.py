"""The estimators. Each names its nuisances and its score; `base` does the fitting."""
