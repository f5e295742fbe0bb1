"""From rows and an estimand to one frozen record. `chain.fit` is the whole method."""
