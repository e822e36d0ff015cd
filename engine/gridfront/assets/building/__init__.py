"""A heated building, as one thermal mass."""
