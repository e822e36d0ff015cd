"""A client for a running service."""
