"""What a site that runs itself needs between plans. Stored sites and backtests share it."""
