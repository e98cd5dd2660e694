"""A path of decisions from safe to cheap: tracing it, and testing it."""
