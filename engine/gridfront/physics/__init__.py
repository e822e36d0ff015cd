"""Pure functions for the physical models."""
