"""A battery or a heat tank."""
