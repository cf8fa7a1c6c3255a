"""The schema. A change here needs a new revision in `prosperity.migrations`."""

from datetime import UTC, datetime
from typing import TypeVar

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    TypeDecorator,
    text,
)
from sqlalchemy.types import TypeEngine

from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import PAPER_MODEL
from prosperity.service.model.records import BUCKET_VALUES, DIRECTIONS
from prosperity.service.runs.kinds import INPUTS, MEASURES, OWN_INPUTS
from prosperity.service.runs.statuses import STATUSES

EVENTS = ("submitted", "started", "interrupted", "resumed", "finished", "failed", "cancelled", "pruned")

LANDMARKS = ("experiment_runs", "trajectories")
"""Tables that every release has, by which its schema is told from another application's."""


class UtcTime(TypeDecorator[datetime]):
    """A time that reads back in UTC from either database."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)

_ID = BigInteger().with_variant(Integer, "sqlite")  # SQLite numbers only an INTEGER key, which has 64 bits there
_TYPES: dict[type, type[BigInteger | Double[float] | Text]] = {int: BigInteger, float: Double, str: Text}
_Value = TypeVar("_Value")
_BY_NAME = JSON(none_as_null=True)
"""For a model's own values, which need no column of their own."""
_NOT_IN_EVERY_RUN = {*OWN_INPUTS, "p", "q", "memory"}


def _required(
    name: str,
    type: type[TypeEngine[_Value]],
    *,
    index: bool = False,
    unique: bool = False,
    server_default: str | None = None,
) -> Column[_Value]:
    return Column(name, type, nullable=False, index=index, unique=unique, server_default=server_default)


def _key_to(table: str, *, index: bool = False) -> Column[int]:
    return Column(f"{table[:-1]}_id", _ID, ForeignKey(f"{table}.id", ondelete="CASCADE"), primary_key=True, index=index)


def _one_of(column: str, values: tuple[str, ...]) -> CheckConstraint:
    return CheckConstraint(f"{column} IN {values!r}", name=column)


owners = Table(
    "owners",
    metadata,
    Column("name", Text, primary_key=True),
    _required("served_seconds", Double),  # a clock for taking turns, not an account: see `turns`
)

experiments = Table(
    "experiments",
    metadata,
    Column("id", _ID, primary_key=True),
    _required("name", Text),
    Column("owner", Text, ForeignKey("owners.name"), nullable=False, index=True),
    _required("notes", Text),
    _required("search_text", Text),  # name, owner, notes and tags, case-folded the same on both databases
    _required("run_count", Integer),  # as submitted; fewer are linked after a prune
    _required("served_seconds", Double),
    _required("created_at", UtcTime),
    Column("cancelled_at", UtcTime),
    Column("archived_at", UtcTime),
    _required("request", JSON),  # last, because SQLite reads through a long value to reach those after it
    sqlite_autoincrement=True,
)

tags = Table("tags", metadata, _key_to("experiments"), Column("tag", Text, primary_key=True, index=True))

# What each model but the paper's takes and measures, so that its runs stay readable without its code.
models = Table("models", metadata, Column("key", Text, primary_key=True), _required("description", Text))

runs = Table(
    "runs",
    metadata,
    Column("id", _ID, primary_key=True),
    _required("key", Text, unique=True),
    _required("point", Text, index=True),
    _required("engine_version", Integer),
    _required("status", Text),
    # A seed is text because 64 unsigned bits overflow BIGINT.
    *(
        Column(name, Text if name == "seed" else _TYPES[each.type], nullable=name in _NOT_IN_EVERY_RUN)
        for name, each in INPUTS.items()
    ),
    *(Column(name, _TYPES[each.type]) for name, each in MEASURES.items()),
    _required("progress", Double, server_default="0"),
    _required("steps_done", BigInteger, server_default="0"),
    _required("seconds", Double, server_default="0"),
    Column("steps_per_second", Double),
    _required("attempt", Integer, server_default="0"),  # the token that every write of a worker must show
    _required("failures", Integer, server_default="0"),  # attempts in a row that died without saving
    Column("lease_expires_at", UtcTime),
    Column("turn_of", _ID),  # the experiment on whose turn it runs
    Column("worker", Text),
    Column("host", Text),
    Column("error", Text),
    _required("created_at", UtcTime),
    Column("started_at", UtcTime),
    Column("finished_at", UtcTime),
    _required("model", Text, server_default=PAPER_MODEL),
    Column("model_code", Text),
    Column("model_inputs", _BY_NAME),
    Column("model_measures", _BY_NAME),
    _one_of("status", STATUSES),
    CheckConstraint("(status = 'running') = (lease_expires_at IS NOT NULL)", name="lease"),
    *(
        Index(None, name, "id")
        for name in ("status", "kind", "ratio", "created_at", "transitions", "transition_rate", *AVERAGES)
    ),
    Index(None, "q", "ratio", "p", "n", "u", "delta"),
    sqlite_autoincrement=True,
)

# Kept apart so that the rows of `runs` stay short to scan.
run_details = Table(
    "run_details",
    metadata,
    _key_to("runs"),
    _required("versions", JSON),
    _required("details", JSON),
    Column("checkpoint", LargeBinary),
)

experiment_runs = Table(
    "experiment_runs", metadata, _key_to("experiments"), _key_to("runs", index=True), sqlite_with_rowid=False
)

# The queued and running runs that each experiment still wants.
backlog = Table("backlog", metadata, _key_to("experiments"), _key_to("runs", index=True), sqlite_with_rowid=False)

open_studies = Table(
    "open_studies",
    metadata,
    _key_to("experiments"),
    _required("steps_ahead", Double),  # a rough forecast for the rounds that are not planned yet
    Column("error", Text),  # why the next round could not be planned
)

# Append-only, which triggers enforce. It has no foreign keys, so that it outlives a pruned run.
events = Table(
    "events",
    metadata,
    Column("id", _ID, primary_key=True),
    _required("run_id", BigInteger, index=True),
    _required("event", Text),
    _required("at", UtcTime),
    _required("actor", Text),
    _required("host", Text),
    _required("step", BigInteger),
    _required("detail", Text),
    _one_of("event", EVENTS),
    sqlite_autoincrement=True,
)

LOTS = 2**15
"""Each transition draws a lot, a random number under this. The rows with the lowest lots are a fair sample."""
LOW_LOT = text("lot < 2048")

# A run's 100,000 rows must stay under 20 MB in PostgreSQL. Hence the few indexes, and an order that needs no padding.
transitions = Table(
    "transitions",
    metadata,
    _key_to("runs"),
    _required("began", BigInteger),
    _required("ended", BigInteger),
    _required("duration", BigInteger, index=True),
    _required("phase_steps", BigInteger),
    _required("prosperity_before", Double, index=True),
    _required("connectivity_before", Double),
    Column("number", Integer, primary_key=True, autoincrement=False),
    _required("lot", SmallInteger),
    _required("counted", Boolean),
    _required("direction", Text),
    Index(None, "lot", sqlite_where=LOW_LOT, postgresql_where=LOW_LOT),
    _one_of("direction", DIRECTIONS),
    sqlite_with_rowid=False,
)

trajectories = Table(
    "trajectories",
    metadata,
    _key_to("runs"),
    Column("first_step", BigInteger, primary_key=True, autoincrement=False),
    _required("last_step", BigInteger),
    *(Column(name, Double) for name in BUCKET_VALUES),
    Column("model_means", _BY_NAME),
    sqlite_with_rowid=False,
)

# The schema calls a close-up a window.
close_ups = Table(
    "windows",
    metadata,
    _key_to("runs"),
    Column("transition", BigInteger, primary_key=True, autoincrement=False),
    _required("direction", Text),
    _required("began", BigInteger),
    _required("ended", BigInteger),
    _required("counted", Boolean),
    _required("data", LargeBinary),
)

snapshots = Table(
    "snapshots",
    metadata,
    _key_to("runs"),
    Column("transition", BigInteger, primary_key=True, autoincrement=False),
    Column("stage", Text, primary_key=True),
    _required("step", BigInteger),
    _required("data", LargeBinary),
)

saved_states = Table(
    "saved_states",
    metadata,
    _key_to("runs"),
    Column("step", BigInteger, primary_key=True, autoincrement=False),
    _required("data", LargeBinary),
)

workers = Table(
    "workers",
    metadata,
    Column("name", Text, primary_key=True),
    _required("host", Text),
    _required("slots", Integer),
    _required("engine_version", Integer),
    _required("started_at", UtcTime),
    _required("last_seen", UtcTime),
    _required("alive_until", UtcTime),
    Column("models", _BY_NAME),  # the keys of those that it can compute
)
