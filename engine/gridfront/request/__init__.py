"""A whole request: the site with its assets, and the job that asks for its plan."""
