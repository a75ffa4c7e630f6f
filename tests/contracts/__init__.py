"""What version 0.1.0 promised, and every later version must still do.

These tests use public names only, and are not edited when hcfast changes. They allow what a caller
cannot be hurt by: further names, optional parameters, options, JSON keys and trailing fields.
They show that a result has not changed; whether it is right is for the other tests to show.

The files in recorded/ were written by record.py, run against that version.
"""
