"""A request resolved onto its time grid: what every method solves and the audit checks."""
