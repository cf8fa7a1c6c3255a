"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "events",
        sa.Column("id", _ID, nullable=False),
        sa.Column("run_id", sa.BigInteger(), nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("step", sa.BigInteger(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.CheckConstraint(
            "event IN ('submitted', 'started', 'interrupted', 'resumed', 'finished', 'failed', 'cancelled', 'pruned')",
            name=op.f("ck_events_event"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_events")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_events_run_id"), "events", ["run_id"], unique=False)
    op.create_table(
        "owners",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("served_seconds", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_owners")),
    )
    op.create_table(
        "runs",
        sa.Column("id", _ID, nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("point", sa.Text(), nullable=False),
        sa.Column("engine_version", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("n", sa.BigInteger(), nullable=False),
        sa.Column("b", sa.Double(), nullable=False),
        sa.Column("c", sa.Double(), nullable=False),
        sa.Column("ratio", sa.Double(), nullable=False),
        sa.Column("p", sa.Double(), nullable=False),
        sa.Column("q", sa.Double(), nullable=False),
        sa.Column("u", sa.Double(), nullable=False),
        sa.Column("delta", sa.Double(), nullable=False),
        sa.Column("update", sa.Text(), nullable=False),
        sa.Column("memory", sa.Double(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("steps", sa.BigInteger(), nullable=True),
        sa.Column("burn_in", sa.BigInteger(), nullable=True),
        sa.Column("start", sa.Text(), nullable=True),
        sa.Column("initial_degree", sa.Double(), nullable=True),
        sa.Column("component_every", sa.BigInteger(), nullable=True),
        sa.Column("precision", sa.Double(), nullable=True),
        sa.Column("budget", sa.BigInteger(), nullable=True),
        sa.Column("invader", sa.Text(), nullable=True),
        sa.Column("trials", sa.BigInteger(), nullable=True),
        sa.Column("seed", sa.Text(), nullable=False),
        sa.Column("cooperators", sa.Double(), nullable=True),
        sa.Column("cooperators_error", sa.Double(), nullable=True),
        sa.Column("connectivity", sa.Double(), nullable=True),
        sa.Column("connectivity_error", sa.Double(), nullable=True),
        sa.Column("largest_component", sa.Double(), nullable=True),
        sa.Column("largest_component_error", sa.Double(), nullable=True),
        sa.Column("prosperity", sa.Double(), nullable=True),
        sa.Column("prosperity_error", sa.Double(), nullable=True),
        sa.Column("transitions", sa.BigInteger(), nullable=True),
        sa.Column("collapses", sa.BigInteger(), nullable=True),
        sa.Column("recoveries", sa.BigInteger(), nullable=True),
        sa.Column("burn_in_transitions", sa.BigInteger(), nullable=True),
        sa.Column("cooperator_phase_steps", sa.BigInteger(), nullable=True),
        sa.Column("transition_rate", sa.Double(), nullable=True),
        sa.Column("transition_rate_error", sa.Double(), nullable=True),
        sa.Column("transition_rate_low", sa.Double(), nullable=True),
        sa.Column("transition_rate_high", sa.Double(), nullable=True),
        sa.Column("all_cooperators_steps", sa.BigInteger(), nullable=True),
        sa.Column("all_cooperators_connectivity", sa.Double(), nullable=True),
        sa.Column("all_cooperators_largest_component", sa.Double(), nullable=True),
        sa.Column("all_defectors_steps", sa.BigInteger(), nullable=True),
        sa.Column("all_defectors_connectivity", sa.Double(), nullable=True),
        sa.Column("all_defectors_largest_component", sa.Double(), nullable=True),
        sa.Column("sigma", sa.Double(), nullable=True),
        sa.Column("sigma_error", sa.Double(), nullable=True),
        sa.Column("sigma_weight", sa.Double(), nullable=True),
        sa.Column("collapse_rate", sa.Double(), nullable=True),
        sa.Column("collapse_rate_low", sa.Double(), nullable=True),
        sa.Column("collapse_rate_high", sa.Double(), nullable=True),
        sa.Column("recovery_rate", sa.Double(), nullable=True),
        sa.Column("recovery_rate_low", sa.Double(), nullable=True),
        sa.Column("recovery_rate_high", sa.Double(), nullable=True),
        sa.Column("cooperator_lifetime", sa.Double(), nullable=True),
        sa.Column("defector_lifetime", sa.Double(), nullable=True),
        sa.Column("takeovers", sa.BigInteger(), nullable=True),
        sa.Column("fixation_probability", sa.Double(), nullable=True),
        sa.Column("fixation_probability_low", sa.Double(), nullable=True),
        sa.Column("fixation_probability_high", sa.Double(), nullable=True),
        sa.Column("takeover_steps", sa.Double(), nullable=True),
        sa.Column("resident_prosperity", sa.Double(), nullable=True),
        sa.Column("resident_connectivity", sa.Double(), nullable=True),
        sa.Column("progress", sa.Double(), server_default="0", nullable=False),
        sa.Column("steps_done", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("seconds", sa.Double(), server_default="0", nullable=False),
        sa.Column("steps_per_second", sa.Double(), nullable=True),
        sa.Column("attempt", sa.Integer(), server_default="0", nullable=False),
        sa.Column("failures", sa.Integer(), server_default="0", nullable=False),
        sa.Column("lease_expires_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("turn_of", _ID, nullable=True),
        sa.Column("worker", sa.Text(), nullable=True),
        sa.Column("host", sa.Text(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("(status = 'running') = (lease_expires_at IS NOT NULL)", name=op.f("ck_runs_lease")),
        sa.CheckConstraint(
            "status IN ('queued', 'running', 'finished', 'failed', 'cancelled')", name=op.f("ck_runs_status")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_runs")),
        sa.UniqueConstraint("key", name=op.f("uq_runs_key")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_runs_connectivity"), "runs", ["connectivity", "id"], unique=False)
    op.create_index(op.f("ix_runs_cooperators"), "runs", ["cooperators", "id"], unique=False)
    op.create_index(op.f("ix_runs_created_at"), "runs", ["created_at", "id"], unique=False)
    op.create_index(op.f("ix_runs_kind"), "runs", ["kind", "id"], unique=False)
    op.create_index(op.f("ix_runs_largest_component"), "runs", ["largest_component", "id"], unique=False)
    op.create_index(op.f("ix_runs_point"), "runs", ["point"], unique=False)
    op.create_index(op.f("ix_runs_prosperity"), "runs", ["prosperity", "id"], unique=False)
    op.create_index(op.f("ix_runs_q"), "runs", ["q", "ratio", "p", "n", "u", "delta"], unique=False)
    op.create_index(op.f("ix_runs_ratio"), "runs", ["ratio", "id"], unique=False)
    op.create_index(op.f("ix_runs_status"), "runs", ["status", "id"], unique=False)
    op.create_index(op.f("ix_runs_transition_rate"), "runs", ["transition_rate", "id"], unique=False)
    op.create_index(op.f("ix_runs_transitions"), "runs", ["transitions", "id"], unique=False)
    op.create_table(
        "workers",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("slots", sa.Integer(), nullable=False),
        sa.Column("engine_version", sa.Integer(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("last_seen", sa.DateTime(timezone=True), nullable=False),
        sa.Column("alive_until", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_workers")),
    )
    op.create_table(
        "experiments",
        sa.Column("id", _ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column("notes", sa.Text(), nullable=False),
        sa.Column("search_text", sa.Text(), nullable=False),
        sa.Column("run_count", sa.Integer(), nullable=False),
        sa.Column("served_seconds", sa.Double(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("cancelled_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("archived_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("request", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["owner"], ["owners.name"], name=op.f("fk_experiments_owner")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_experiments")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_experiments_owner"), "experiments", ["owner"], unique=False)
    op.create_table(
        "run_details",
        sa.Column("run_id", _ID, nullable=False),
        sa.Column("versions", sa.JSON(), nullable=False),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.Column("checkpoint", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_run_details_run_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", name=op.f("pk_run_details")),
    )
    op.create_table(
        "snapshots",
        sa.Column("run_id", _ID, nullable=False),
        sa.Column("transition", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("step", sa.BigInteger(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_snapshots_run_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "transition", "stage", name=op.f("pk_snapshots")),
    )
    op.create_table(
        "trajectories",
        sa.Column("run_id", _ID, nullable=False),
        sa.Column("first_step", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("last_step", sa.BigInteger(), nullable=False),
        sa.Column("cooperators_min", sa.Double(), nullable=True),
        sa.Column("cooperators_mean", sa.Double(), nullable=True),
        sa.Column("cooperators_max", sa.Double(), nullable=True),
        sa.Column("connectivity_min", sa.Double(), nullable=True),
        sa.Column("connectivity_mean", sa.Double(), nullable=True),
        sa.Column("connectivity_max", sa.Double(), nullable=True),
        sa.Column("largest_component_min", sa.Double(), nullable=True),
        sa.Column("largest_component_mean", sa.Double(), nullable=True),
        sa.Column("largest_component_max", sa.Double(), nullable=True),
        sa.Column("prosperity_min", sa.Double(), nullable=True),
        sa.Column("prosperity_mean", sa.Double(), nullable=True),
        sa.Column("prosperity_max", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_trajectories_run_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "first_step", name=op.f("pk_trajectories")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "transitions",
        sa.Column("run_id", _ID, nullable=False),
        sa.Column("began", sa.BigInteger(), nullable=False),
        sa.Column("ended", sa.BigInteger(), nullable=False),
        sa.Column("duration", sa.BigInteger(), nullable=False),
        sa.Column("phase_steps", sa.BigInteger(), nullable=False),
        sa.Column("prosperity_before", sa.Double(), nullable=False),
        sa.Column("connectivity_before", sa.Double(), nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("lot", sa.SmallInteger(), nullable=False),
        sa.Column("counted", sa.Boolean(), nullable=False),
        sa.Column("direction", sa.Text(), nullable=False),
        sa.CheckConstraint("direction IN ('collapse', 'recovery')", name=op.f("ck_transitions_direction")),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_transitions_run_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "number", name=op.f("pk_transitions")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_transitions_duration"), "transitions", ["duration"], unique=False)
    low_lot = sa.text("lot < 2048")
    op.create_index(op.f("ix_transitions_lot"), "transitions", ["lot"], sqlite_where=low_lot, postgresql_where=low_lot)
    op.create_index(op.f("ix_transitions_prosperity_before"), "transitions", ["prosperity_before"], unique=False)
    op.create_table(
        "windows",
        sa.Column("run_id", _ID, nullable=False),
        sa.Column("transition", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("direction", sa.Text(), nullable=False),
        sa.Column("began", sa.BigInteger(), nullable=False),
        sa.Column("ended", sa.BigInteger(), nullable=False),
        sa.Column("counted", sa.Boolean(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_windows_run_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "transition", name=op.f("pk_windows")),
    )
    op.create_table(
        "backlog",
        sa.Column("experiment_id", _ID, nullable=False),
        sa.Column("run_id", _ID, nullable=False),
        sa.ForeignKeyConstraint(
            ["experiment_id"], ["experiments.id"], name=op.f("fk_backlog_experiment_id"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_backlog_run_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("experiment_id", "run_id", name=op.f("pk_backlog")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_backlog_run_id"), "backlog", ["run_id"], unique=False)
    op.create_table(
        "experiment_runs",
        sa.Column("experiment_id", _ID, nullable=False),
        sa.Column("run_id", _ID, nullable=False),
        sa.ForeignKeyConstraint(
            ["experiment_id"], ["experiments.id"], name=op.f("fk_experiment_runs_experiment_id"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_experiment_runs_run_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("experiment_id", "run_id", name=op.f("pk_experiment_runs")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_experiment_runs_run_id"), "experiment_runs", ["run_id"], unique=False)
    op.create_table(
        "tags",
        sa.Column("experiment_id", _ID, nullable=False),
        sa.Column("tag", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["experiment_id"], ["experiments.id"], name=op.f("fk_tags_experiment_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("experiment_id", "tag", name=op.f("pk_tags")),
    )
    op.create_index(op.f("ix_tags_tag"), "tags", ["tag"], unique=False)
    _make_events_append_only()


def _make_events_append_only() -> None:
    message = "the event log is append-only"
    if op.get_bind().dialect.name == "sqlite":
        for verb in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER events_no_{verb} BEFORE {verb} ON events BEGIN SELECT RAISE(ABORT, '{message}'); END"
            )
    else:
        op.execute(
            "CREATE FUNCTION refuse_event_change() RETURNS trigger LANGUAGE plpgsql AS "
            f"$$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{message}'; END $$"
        )
        op.execute(
            "CREATE TRIGGER events_append_only BEFORE UPDATE OR DELETE ON events EXECUTE FUNCTION refuse_event_change()"
        )
