"""Checks each part, changing nothing, and names the remedy for what is wrong."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

from prosperity.service.broker.address import broker_name
from prosperity.service.broker.wakeup import top_up
from prosperity.service.errors import ProsperityError, SchemaError
from prosperity.service.model import registry
from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.settings import Settings
from prosperity.service.store import schema, workers
from prosperity.service.store.database import Database

_PARTS = ("database", "schema", "broker", "workers")


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    message: str


def examine(settings: Settings) -> list[Check]:
    found = {check.name: check for check in (*_check_store(settings), _check_broker(settings))}
    checks = [found.get(name, Check(name, False, "Not checked. Mend the database first.")) for name in _PARTS]
    return [*checks, *_check_models(found.get("models"))]


def _check_models(on_workers: Check | None) -> Iterator[Check]:
    """There is nothing to say to someone who uses only the built-in models."""
    here = registry.installed()
    own = [each.description.key for each in here.models.values() if each.description.code]
    parts = [f"Not loaded here: {each}" for each in here.problems] + ([on_workers.message] if on_workers else [])
    if own or parts:
        is_fine = not here.problems and (on_workers is None or on_workers.ok)
        yield Check("models", is_fine, " ".join(parts or [f"Installed here: {', '.join(own)}"]))


def _check_store(settings: Settings) -> Iterator[Check]:
    try:
        with closing(Database(settings)) as database:
            revision = schema.stored_revision(database)
            yield Check("database", True, database.name)
            if revision is None:
                raise SchemaError("There are no tables yet. Run `prosperity up` or `prosperity db upgrade`.")
            schema.check_revision(database, revision)
            yield Check("schema", True, revision)
            yield _check_workers(database)
            with database.read() as connection:
                shortages = workers.shortages(connection)
            if shortages:
                yield Check("models", not any(each.is_total for each in shortages), " ".join(map(str, shortages)))
    except ProsperityError as error:
        yield Check("schema" if isinstance(error, SchemaError) else "database", False, str(error))


def _check_workers(database: Database) -> Check:
    with database.read() as connection:
        alive, unfinished = workers.alive(connection), workers.unfinished_by_engine(connection)
        stalled = workers.stalled(connection)
    slots = [worker.slots for worker in alive if worker.engine_version == ENGINE_VERSION]
    if not slots:
        message = f"None of engine version {ENGINE_VERSION} is alive. Run `prosperity up` or `prosperity worker`."
        return Check("workers", False, message)
    if stalled:
        message = (
            f"Alive but taking no work: {', '.join(stalled)}. Runs have waited for over {workers.STALLED_SECONDS} s. "
            "Read that worker's log, check that it reaches the broker, and restart it."
        )
        return Check("workers", False, message)
    if stranded := set(unfinished) - {worker.engine_version for worker in alive}:
        version = min(stranded)
        remedy = "Start a worker of that release, or cancel them and submit them again."
        return Check("workers", False, f"{unfinished[version]:,} run(s) wait for engine version {version}. {remedy}")
    return Check("workers", True, f"{len(slots)} alive, with {sum(slots)} slot(s)")


def _check_broker(settings: Settings) -> Check:
    try:
        top_up(settings, 0)
    except ProsperityError as error:
        return Check("broker", False, str(error))
    return Check("broker", True, broker_name(settings))
