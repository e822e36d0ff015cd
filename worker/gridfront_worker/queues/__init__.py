"""How a worker learns that there is a job. A message is only a wake-up; the database holds the job."""
