"""Files, frames and engines to counts of distinct values."""
