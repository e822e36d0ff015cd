"""A stored site at work: its forecasts and state going into jobs, its schedules, its setpoints."""
