"""Reading and checking a censored time: how follow-up ended, when, and from when."""
