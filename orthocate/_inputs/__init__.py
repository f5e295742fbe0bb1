"""The user's rows are checked once, and become one frozen record."""
