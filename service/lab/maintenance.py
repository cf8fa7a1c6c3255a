"""Upgrades, backups and restores. They take settings, because a `Lab` opens only a database of this release."""

from contextlib import closing

from prosperity.service.settings import Settings
from prosperity.service.store.backup import restore_backup, write_backup
from prosperity.service.store.schema import REVISION, open_database

__all__ = ["REVISION", "restore_backup", "upgrade", "write_backup"]


def upgrade(settings: Settings) -> str:
    """Bring the schema to `REVISION`. Returns where the database is, with no password."""
    with closing(open_database(settings, upgrade=True)) as database:
        return database.name
