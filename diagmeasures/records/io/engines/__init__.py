"""Polars, DuckDB, Dask and Spark, which count their own rows."""
