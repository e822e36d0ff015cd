"""Recomputes a plan from its setpoints alone, with code that the solvers do not share."""
