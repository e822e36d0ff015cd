"""The values and options that requests are built from, and the result. Nothing here knows an asset."""
