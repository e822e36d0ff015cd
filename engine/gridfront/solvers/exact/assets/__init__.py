"""Each kind of asset as variables and constraints. Each module's `formulate` adds one to a model."""
