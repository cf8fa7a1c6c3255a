"""Rare transitions, by multilevel splitting. docs/rare-events.md explains the method."""
