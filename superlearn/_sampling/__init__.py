"""The sampling design: the one place where rows become units, variances and resamples."""
