"""Which inputs an experiment's request named."""

from sqlalchemy import Connection, select

from prosperity.service.store.tables import experiments


def named_inputs(connection: Connection, experiment: int) -> set[str]:
    """The names in its grid and in its first row. A request of many rows is too large to read for this alone."""
    request = experiments.c.request
    query = select(request["grid"], request[("rows", 0)]).where(experiments.c.id == experiment)
    return {name for part in connection.execute(query).one_or_none() or () for name in part or ()}
