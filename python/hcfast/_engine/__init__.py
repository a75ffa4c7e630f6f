"""The interface to the mathematics, its native implementation, and the choice between engines."""
