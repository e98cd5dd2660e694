"""Cost against risk: decisions from safe to cheap, with limits that hold all at once."""
