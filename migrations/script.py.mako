"""${message}"""

import sqlalchemy as sa
from alembic import op
${imports if imports else ""}
revision = ${repr(up_revision)}
down_revision = ${repr(down_revision)}


def upgrade() -> None:
    # Change a table with `op.batch_alter_table`, and name every constraint.
    # On SQLite no deletion cascades here, so delete the rows that refer to a row along with it.
    ${upgrades if upgrades else "pass"}
