"""A demand for energy that the plan places within a window."""
