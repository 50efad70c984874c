"""Point groups, double groups and time reversal."""
