"""Price and meter files, read as people download and save them."""
