"""A whole study in one call, and its report."""
