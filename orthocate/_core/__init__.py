"""The pipeline: rows → cross-fitted nuisances → score → final regression."""
