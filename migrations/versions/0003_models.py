"""Runs of other models than the paper's."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "models",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_models")),
    )
    with op.batch_alter_table("runs") as runs:
        for name in ("p", "q", "memory"):
            runs.alter_column(name, existing_type=sa.Double(), nullable=True)
        runs.add_column(sa.Column("model", sa.Text(), server_default="imitation", nullable=False))
        runs.add_column(sa.Column("model_code", sa.Text(), nullable=True))
        runs.add_column(sa.Column("model_inputs", sa.JSON(), nullable=True))
        runs.add_column(sa.Column("model_measures", sa.JSON(), nullable=True))
    op.add_column("trajectories", sa.Column("model_means", sa.JSON(), nullable=True))
    op.add_column("workers", sa.Column("models", sa.JSON(), nullable=True))
