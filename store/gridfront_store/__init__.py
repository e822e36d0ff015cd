"""The database: the one place where the truth about a job is kept. Internal."""
