"""A replay is the run."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prosperity.service import InputError, ProsperityError, simulate
from prosperity.service.films.orders import Stretch
from prosperity.service.model.measures import AVERAGES
from prosperity.service.store import tables
from tests.computing import compute_all
from tests.films.support import assert_replays
from tests.model.family.support import POOR_LEAVE, install
from tests.runs.support import run

SMALL = {"n": 12, "u": 0.002, "start": "cooperators"}


def stored(lab, **inputs):
    number = int(lab.submit(**SMALL | inputs).runs["id"].iloc[0])
    compute_all(lab)
    return number


@pytest.mark.parametrize(
    "inputs",
    [
        {"steps": 5e6, "memory": 0.2, "start": "defectors"},
        {"n": 130, "q": 0.5, "u": 0.001, "delta": 0.001},
        {"model": "signals"},
        {"model": "inheritance", "trait_mutation": 0.1, "synergy": 0.3, "link_cost": 0.01},
        {"model": "poor-leave"},
    ],
    ids=["small", "large", "signals", "inheritance", "poor-leave"],
)
def test_it_equals_what_the_run_stored(inputs, sqlite_lab, monkeypatch):
    install(monkeypatch, POOR_LEAVE)
    number = stored(sqlite_lab, **{"steps": 600_000} | inputs)
    assert sqlite_lab._replays.plan(number, first=sqlite_lab.run(number)["steps"]).order.origin is not None
    assert all(assert_replays(sqlite_lab, number))


def test_each_state_is_that_of_a_run_that_ends_there(lab, cli):
    number = stored(lab, steps=4_100_000)
    states = cli(f"replay {number} --first 3999999 --last 4000002 --json").json
    assert [each["step"] for each in states] == [3_999_999, 4_000_000, 4_000_001, 4_000_002]
    [later] = cli(f"replay {number} --first 4.05e6 --last 4.05e6 --json").json
    for state in (states[2], later):
        ended = simulate(**SMALL, steps=state["step"], burn_in=state["step"] - 1, seed=lab.run(number)["seed"])
        assert state == {"step": state["step"]} | {name: getattr(ended, name) for name in AVERAGES}


def test_step_0_is_the_first_network(sqlite_lab):
    film = sqlite_lab.replay(stored(sqlite_lab, steps=1_000, initial_degree=11), last=0)
    assert film.states.to_numpy().tolist() == [[0, 12, 11, 12, 100]]
    assert film.graph().number_of_edges() == 66 and film._encoded("gif") and film._encoded("html")


def test_saved_states_are_few_and_do_not_depend_on_chunks():
    inputs = {"n": 129, "q": 0.3, "steps": 2 * 10**6}
    whole = run(**inputs)
    assert [each.step for each in whole.saved_states] == [500_000, 1_000_000, 1_500_000]
    assert run((250_000, 333_333), resume=True, **inputs).every_bit() == whole.every_bit()


def test_large_states_are_saved_seldom(monkeypatch):
    monkeypatch.setattr("prosperity.service.runs.simulate.saved_states._ROOM_BYTES", 8_000)
    states = run(n=129, q=0.3, steps=5 * 10**6).saved_states
    assert states and sum(len(each.state) for each in states) <= 8_000


def test_the_largest_failed_invasions_are_found_to_the_step(sqlite_lab):
    number, heights = stored(sqlite_lab, n=20, u=2e-4, steps=2e6), []
    listed = sqlite_lab._replays.failed_invasions(
        run := sqlite_lab._listings.run(number), sqlite_lab._replays.stored_buckets(run), 3
    )
    for rank, expected in enumerate(listed, 1):
        film = sqlite_lab.replay(number, invasion=rank, frames=2_000)
        assert (np.diff(film.states["step"]) == 1).all()
        cooperators = film.states["cooperators"].to_numpy()
        invaders = cooperators if expected.invader == "cooperator" else 20 - cooperators
        peak = invaders.argmax()
        assert invaders[peak] == expected.most < 20 and 0 in invaders[:peak] and 0 in invaders[peak:]
        heights.append(expected.most)
    assert len(heights) == 3 and heights == sorted(heights, reverse=True) and heights[0] > 15


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 10**12), st.integers(0, 500) | st.integers(0, 10**12), st.integers(1, 60), st.data())
def test_frames_are_distinct_and_hold_the_ends_and_the_landmarks(first, length, frames, data):
    landmarks = tuple(sorted(data.draw(st.sets(st.integers(first, first + length), max_size=2))))
    steps = Stretch(first, first + length, frames, landmarks).steps().tolist()
    assert steps == sorted(set(steps)) and len(steps) == min(frames, length + 1) and steps[-1] == first + length
    assert frames < 4 or {first, *landmarks} <= set(steps)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("1", "in one way"),
        ("1 --first 5 --transition 1", "in one way"),
        ("1 --first 9 --last 3", "Swap them"),
        ("1 --last 1001", "has taken 1,000 steps"),
        ("1 --first 1.5", "first: "),
        ("1 --first 1 --frames 2001", "2,000"),
        ("1 --transition 999", "has not logged a transition 999"),
        ("1 --invasion 999", "no failed invasion 999"),
        ("1 --first 1 --output film.mp4", "must end in .gif, .html or .gexf"),
        ("2 --first 1", "has not taken a step yet"),
        ("3 --first 1", "Replay a plain run"),
        ("4 --first 1", "run"),
    ],
)
def test_what_cannot_be_replayed_is_refused(flags, words, sqlite_lab, cli):
    stored(sqlite_lab, steps=1_000)
    sqlite_lab.submit(**SMALL)
    sqlite_lab.submit(kind="rate")
    outcome = cli(f"replay {flags}")
    assert outcome.code == 2 and words in outcome.err


def test_a_removed_model_and_a_differing_course_are_told(sqlite_lab, monkeypatch):
    install(monkeypatch, POOR_LEAVE)
    number = stored(sqlite_lab, model="poor-leave", steps=5_000)
    with sqlite_lab.database.write() as connection:
        connection.execute(tables.runs.update().values(seed="1"))
    with pytest.raises(ProsperityError, match="differs from its stored trajectory"):
        sqlite_lab.replay(number, first=1)
    install(monkeypatch)
    with pytest.raises(InputError, match="not installed here"):
        sqlite_lab.replay(number, first=1)
