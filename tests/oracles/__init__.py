"""Answers computed independently of hcfast, which nothing here imports."""
