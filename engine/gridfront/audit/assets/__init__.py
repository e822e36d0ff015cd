"""Each kind of asset's rules. Each module's `check` enters one asset into a ledger."""
