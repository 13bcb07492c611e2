"""A page on the user's own computer. It reads a form, calls the public interface, and shows."""
