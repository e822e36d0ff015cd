"""The few general parts that every asset is described in, as plain arrays with a value a step."""
