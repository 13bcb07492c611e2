"""Documents, their formats, and plots. Nothing here knows an analysis."""
