"""Scenarios drawn from forecast errors."""
