"""The request and the result, as clients see them."""
