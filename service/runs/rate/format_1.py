"""Reads the searches of a `rate` run from a checkpoint of format 1, in which they are nested objects."""

from collections.abc import Mapping
from typing import Any

from prosperity.service.model.kernel.tally import NEVER
from prosperity.service.runs.rate.search import Fields, Repeat, SavedSearch

_Json = Mapping[str, Any]
"""As it was read. Nothing writes this format, so a declared type would be checked against nothing."""
_REPEAT = ("weight", "time", "departures", "takeovers", "steps")
_CLIMB = ("trials", "crossings", "steps")


def searches(state: _Json) -> list[SavedSearch]:
    return [_search(each) for each in state["escapes"]]


def _search(old: _Json) -> SavedSearch:
    history, tree = old["history"], old["tree"]
    return SavedSearch(
        state={name: [value] for name, value in _state(old).items()},
        levels=_levels(old) if old["ladder"] else {"invaders": []},
        branches={
            "level": [each["rung"] for each in tree["branches"]],
            **{name: [each[name] for each in tree["branches"]] for name in ("copies", "weight", "flow")},
        },
        origins=[each["origin"]["array"] for each in tree["branches"]],
        history=history["population"]["array"],
        walker=tree["walker"]["array"],
        entrances=[each["array"] for each in history["entrances"]],
        survey=old["survey"],
        pilot=old["pilot"] and _repeat(old["pilot"]),
        repeats=[_repeat(each) for each in old["repeats"]],
        repeat_length=old["repeat_length"],
    )


def _repeat(old: _Json) -> Repeat:
    return Repeat(*(old[name] for name in _REPEAT))


def _state(old: _Json) -> dict[str, float]:
    history, tree, ladder = old["history"], old["tree"], old["ladder"]
    return {
        "streams": old["side"]["streams"],
        **{name: old[name] for name in ("steps", "hopeless", "resume_at")},
        **({"basin": ladder["home"], "wanted_flow": ladder["flow"]} if ladder else {}),
        "frozen": old["pilot"] is not None,
        "repeat_end": old["resume_at"] + old["repeat_length"] if old["pilot"] else NEVER,
        "history_steps": history["steps"],
        "restarts": history["restarts"],
        "entrances": len(history["entrances"]),
        "departures_seen": history["departures"],
        "unclaimed_steps": history["home_steps"],
        "basin_time": old["home_steps"],
        **{name: tree[name] for name in ("growing", "weight", "flow", "climbing")},
        "branches": len(tree["branches"]),
        "highest": max(len(tree["arrived"]) - 1, 0),
        "time_away": tree["away"],
        "level": tree["rung"],
        **{f"repeat_{name}": old["current"][name] for name in _REPEAT},
    }


def _levels(old: _Json) -> Fields:
    ladder, tree = old["ladder"], old["tree"]
    measured = ladder["measured"] or [dict.fromkeys(_CLIMB, 0) for _ in ladder["pilot"]]
    climbs = list(zip(ladder["pilot"], measured, strict=True))
    return {
        "invaders": ladder["levels"],
        **{name: [[in_pilot[name], after[name]] for in_pilot, after in climbs] for name in _CLIMB},
        "arrived": tree["arrived"] if tree["growing"] else [],
        **{name: [each[name] for each in old["reaches"]] for name in ("weight", "square", "departures")},
    }
