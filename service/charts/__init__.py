"""Pure functions from frames to Altair charts, for the dashboard and the command line."""
