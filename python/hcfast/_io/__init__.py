"""Reading p-values from files."""
