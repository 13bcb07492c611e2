"""Files of text: CSV and its kin, and JSON."""
