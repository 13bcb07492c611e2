"""What the analyses share about measures on tables."""
