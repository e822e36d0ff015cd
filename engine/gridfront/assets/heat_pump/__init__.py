"""A heat pump or a heating rod."""
