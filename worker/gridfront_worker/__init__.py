"""Runs jobs, in the service's own process or under Celery. Internal."""
