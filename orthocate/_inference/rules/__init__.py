"""Whom to treat: searching for a shallow tree, and estimating its value."""
