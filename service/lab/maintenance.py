"""Upgrades, backups and restores. They take settings, because a `Lab` opens only a database of this release."""

from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from prosperity.service.settings import Settings
from prosperity.service.store import schema
from prosperity.service.store.backup import restore_backup, write_backup

__all__ = ["restore", "upgrade", "write_backup"]


class Upgraded(NamedTuple):
    place: str
    """Where the database is, with no password."""
    revision: str


def upgrade(settings: Settings) -> Upgraded:
    """Bring the schema to this release's."""
    with closing(schema.open_database(settings, upgrade=True)) as database:
        return Upgraded(database.name, schema.REVISION)


def restore(settings: Settings, file: Path) -> bool:
    """Fill an empty database from a backup. Returns whether it still needs an upgrade."""
    return restore_backup(settings, file) != schema.REVISION
