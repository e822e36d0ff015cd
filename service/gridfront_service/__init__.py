"""The HTTP API and the command line. Internal: its routes and flags are the public part."""
