"""How far a hidden confounder could move an estimate."""
