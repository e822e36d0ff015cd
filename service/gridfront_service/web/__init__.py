"""The web page, the API's browsable documentation, and the report."""
