"""What follows a fit: inference, validation and diagnostics, as functions of arrays."""
