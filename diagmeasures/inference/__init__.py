"""Intervals and tests on arrays. Callers silence numpy's warnings about 0/0 and x/0."""
