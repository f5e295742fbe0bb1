"""Keeping fitted models in files, with or without their training rows."""
