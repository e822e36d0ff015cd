"""Builds a problem into sparse matrices."""
