"""Assets as plain arrays on the time grid. Each module's `resolve` builds one from its request type."""
