"""Averages, projections and curves, each with its confidence interval."""
