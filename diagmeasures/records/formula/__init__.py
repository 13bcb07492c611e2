"""Formula text to checked terms."""
