"""Tests of p-values, and confidence statements about them."""
