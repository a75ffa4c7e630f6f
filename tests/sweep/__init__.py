"""Seeded random cases that hold hcfast to the promises of docs/accuracy.md."""
