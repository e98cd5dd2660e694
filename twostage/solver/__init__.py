"""The one door to HiGHS: three statuses come through it, and anything else is an error."""
