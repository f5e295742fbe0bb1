"""Kernel ridge regression with a learned metric."""
