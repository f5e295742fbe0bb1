"""What is estimated: its nuisances, its score, its range and what must overlap."""
