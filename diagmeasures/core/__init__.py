"""Tables, measures and the registry."""
