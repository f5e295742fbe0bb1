"""What only a censored time can be asked: its curves, its causes and its median."""
