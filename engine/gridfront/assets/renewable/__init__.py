"""A source whose output the weather limits."""
