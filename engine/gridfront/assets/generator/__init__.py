"""A dispatchable source of power, of heat, or of both."""
