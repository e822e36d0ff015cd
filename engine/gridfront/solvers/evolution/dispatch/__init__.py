"""A microgrid as a landscape: genes are decoded into plans that are feasible by construction."""
