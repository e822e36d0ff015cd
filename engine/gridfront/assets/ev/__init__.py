"""An electric vehicle whose charging the plan controls."""
