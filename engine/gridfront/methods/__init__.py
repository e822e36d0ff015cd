"""The methods that a request can name. Each turns a problem into candidate plans."""
