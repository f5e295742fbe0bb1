"""Further fits, by which a fitted record is judged."""
