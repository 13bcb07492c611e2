"""Classified counts and the design's options to a Study: tables, and their uncertainty."""
