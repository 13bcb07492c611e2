"""What the commands share: their flags, and the showing of a result."""
