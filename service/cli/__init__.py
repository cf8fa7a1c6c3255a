"""The `prosperity` command."""
