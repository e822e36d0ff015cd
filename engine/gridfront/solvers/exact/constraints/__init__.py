"""Each kind of part as variables and constraints. Δ is a step's hours, and u is 1 while a flow runs."""
