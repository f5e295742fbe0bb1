"""Checks of a fitted record. Each is a pure function that returns findings."""
