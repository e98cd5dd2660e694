"""When each row of a table was observed, or at least in which order."""
