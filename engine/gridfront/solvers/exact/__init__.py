"""The exact optimiser: a problem as sparse matrices, solved with a proven bound."""
