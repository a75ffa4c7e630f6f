"""Methods for other kinds of data that build on the tests."""
