"""Tells other systems: webhooks when a job ends, and setpoints over MQTT."""
