"""`run_study`: columns → results → verdict → report."""
