"""Functions of a fitted record: estimates, validation and diagnostics."""
