"""Pareto fronts in the abstract: how to trace, measure and choose from them. Nothing here knows an asset."""
