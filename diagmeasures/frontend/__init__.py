"""What the command and the page share: options as text, and one call of an analysis."""
