"""The time grid, and series resampled onto it."""
