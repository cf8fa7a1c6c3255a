"""Alembic revisions: the only way that a schema is made. A released revision is never edited."""
