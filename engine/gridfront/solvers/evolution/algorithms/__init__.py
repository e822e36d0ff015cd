"""The algorithms. They see genes from 0 to 1 and objective values, and nothing of microgrids."""
