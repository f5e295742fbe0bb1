"""Stacking: library → tasks → out-of-fold matrix → metalearner → weights."""
