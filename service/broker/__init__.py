"""The broker: where it is, and the wake-up calls that it carries."""
