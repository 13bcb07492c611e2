"""The analyses: records or tables in, result objects out."""
