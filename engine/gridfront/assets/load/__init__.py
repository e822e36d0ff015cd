"""A demand that follows a forecast."""
