"""Whatever charges and discharges."""
