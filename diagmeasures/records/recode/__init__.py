"""Counted values to labels, numbers, grades and groups."""
