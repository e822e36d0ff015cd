"""The rule between plans: from setpoints and what is measured to each asset's power. It needs no solver."""
