"""Tables, the event log and queries: the only code that speaks SQL."""
