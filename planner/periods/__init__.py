"""Years, or shorter periods, as the independent unit of a history."""
