"""Runs feeds."""
