"""What a careful statistician looks for in the data before fitting."""
