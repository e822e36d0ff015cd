"""The same problems, as users of other tools would write them."""
