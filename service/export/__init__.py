"""What is stored, as files: tables, networks and experiments."""
