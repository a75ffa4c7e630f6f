"""Seeded cases with known tails, which hold the estimator under a matrix to its stated errors."""
