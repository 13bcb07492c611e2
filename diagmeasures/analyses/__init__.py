"""A folder for each question. These files stay empty, so that a command loads only its own."""
