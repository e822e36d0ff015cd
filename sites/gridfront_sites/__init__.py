"""Jobs going in, and stored sites at work: their snapshots, schedules and setpoints.
The API and the workers share it."""
