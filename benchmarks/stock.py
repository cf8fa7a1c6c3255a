"""Fills a database with made-up finished runs, to measure queries at a size that would take weeks to compute."""

import numpy as np
from scipy.stats import qmc
from sqlalchemy import BigInteger, Connection, Double, case, cast, insert, literal, select, true, update

from prosperity.service.experiments.request import Request
from prosperity.service.model.measures import AVERAGES
from prosperity.service.runs.simulate.kind import SIMULATE
from prosperity.service.store import catalogue, requests
from prosperity.service.store.database import Database
from prosperity.service.store.tables import LOTS, backlog, runs, trajectories, transitions

TRANSITIONS_A_RUN = 20
RUNS_AN_EXPERIMENT = 1_000


def stock_design(database: Database, count: int) -> int:
    """An experiment that is a Latin hypercube in q, p, b/c and the logarithm of u. Returns its number."""
    rows = [
        {"q": q, "p": p, "ratio": 1 + 4 * ratio, "u": 10 ** (-5 + 3 * u)}
        for q, p, ratio, u in qmc.LatinHypercube(4, rng=0).random(count).tolist()
    ]
    request = Request(rows=rows, name="Latin hypercube")
    with database.write() as connection:
        experiment, _ = requests.submit(connection, "team-0", request.as_dict(), requests.run_rows(request.specs))
        catalogue.write_labels(connection, experiment, request.name, [], "")
        _finish(connection, cast(runs.c.u * runs.c.q * 1e5 + runs.c.id % 7, BigInteger))
    if database.file is None:
        database.vacuum()
    return experiment


def _finish(connection: Connection, transitions_counted: object) -> None:
    """Gives every queued run all the results of a plain run, which spread over much of each plot."""
    noise = cast(runs.c.id * 7919 % 1009, Double) / 1009
    results: dict[str, object] = {each.name: 1 if each.type is int else 1 + noise for each in SIMULATE.measures}
    results |= dict.fromkeys(AVERAGES, runs.c.q * 40 * (runs.c.p + 0.4) + noise)
    results |= {f"{name}_error": 0.5 for name in AVERAGES} | {"cooperator_phase_steps": 8_000_000}
    results |= {"transitions": transitions_counted, "transition_rate": noise * 4e-6, "transition_rate_error": 1e-7}
    connection.execute(backlog.delete())
    connection.execute(
        update(runs)
        .where(runs.c.status == "queued")
        .values(**results, status="finished", progress=1, steps_done=runs.c.steps, seconds=0.4)
    )


def stock(database: Database, count: int) -> None:
    """Experiments of 100 points × 2 starts × 5 replicates, each at its own p."""
    for number in range(count // RUNS_AN_EXPERIMENT):
        grid = {"q": "0.52:1:0.02", "ratio": "1.5,2,3,5", "p": 0.6 + number / 1000}
        request = Request(grid=grid, replicates=5, name=f"Sweep {number}", tags=[f"batch-{number % 10}"])
        with database.write() as connection:
            rows = requests.run_rows(request.specs)
            experiment, _ = requests.submit(connection, f"team-{number % 5}", request.as_dict(), rows)
            catalogue.write_labels(connection, experiment, request.name, request.tags, "")

    with database.write() as connection:
        _finish(connection, TRANSITIONS_A_RUN)
        columns = [name for name in trajectories.c.keys() if name.endswith(("min", "mean", "max"))]  # noqa: SIM118
        buckets = [
            dict(zip(columns, row.tolist(), strict=True))
            | {"first_step": 10_000 * at + 1, "last_step": 10_000 * (at + 1)}
            for at, row in enumerate(np.random.default_rng(0).uniform(0, 100, (1_000, len(columns))))
        ]
        connection.execute(insert(trajectories).values(run_id=1), buckets)

    numbers = select(runs.c.id.label("number")).where(runs.c.id <= TRANSITIONS_A_RUN).subquery()
    number = numbers.c.number
    mixed = cast(runs.c.id * TRANSITIONS_A_RUN + number, BigInteger) * 1_327_217_885 % (2**31 - 1)
    values = {
        "run_id": runs.c.id,
        "number": number,
        "direction": case((number % 2 == 1, "collapse"), else_="recovery"),
        "began": number * 400_000,
        "ended": number * 400_000 + 300 + mixed % 4_999,
        "duration": 300 + mixed % 4_999,
        "phase_steps": 1_000 + mixed % 999_983,
        "prosperity_before": cast(mixed % 6_007, Double) / 100,
        "connectivity_before": literal(30.0),
        "counted": true(),
        "lot": mixed % LOTS,
    }
    with database.write() as connection:
        made = select(*values.values()).join_from(runs, numbers, true()).order_by(runs.c.id, number)
        connection.execute(insert(transitions).from_select(list(values), made))
    if database.file is None:  # as PostgreSQL's own autovacuum would have done
        database.vacuum()
