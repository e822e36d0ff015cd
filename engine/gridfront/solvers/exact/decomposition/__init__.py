"""Branch and price. The dynamic programme solves most of a site exactly, and prices stand in for the rest."""
