"""Feeds: what they fetch, and what is made of the answers."""
