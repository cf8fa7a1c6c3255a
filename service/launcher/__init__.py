"""Starts and watches the broker, the workers and the dashboard as processes."""
