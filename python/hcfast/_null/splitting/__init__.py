"""Small tails under a correlation matrix, by multilevel splitting."""
