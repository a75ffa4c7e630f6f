"""Null hypotheses, and the distributions of statistics under them."""
