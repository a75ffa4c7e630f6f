"""The heavy work of the applications."""
