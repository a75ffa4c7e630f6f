"""The power of a test against a model of data with signals, exactly or by simulation."""
