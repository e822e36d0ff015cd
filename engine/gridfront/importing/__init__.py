"""Turns the network files of other tools into microgrids."""
