"""Starts, stops and daily limits."""
