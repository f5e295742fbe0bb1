"""The intervals that only arms have: those of risks and of ratios."""
