"""Everything that matches a filter, as a stream of bytes in some format."""

import zipfile
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import chain
from pathlib import Path

import pandas as pd

from prosperity.service.analysis.filters import parse_filters, parse_id
from prosperity.service.analysis.listing import TABLES, Listings
from prosperity.service.analysis.recordings import Recordings
from prosperity.service.analysis.report import Report, read_report
from prosperity.service.errors import InputError, quoted, suggestion
from prosperity.service.experiments import design
from prosperity.service.experiments.files import experiment_file
from prosperity.service.export.formats import TABLE_WRITERS, Pipe
from prosperity.service.export.writing import close_stream, write_file
from prosperity.service.model.frames import parameters_of
from prosperity.service.model.inputs import Input
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.records import PURE_STAGES, TRANSITION_STAGES, Snapshot
from prosperity.service.store import browse
from prosperity.service.store.backup import refuse_to_overwrite
from prosperity.service.store.database import Database
from prosperity.service.store.frames import read_frame

FORMATS = dict.fromkeys((*TABLES, "design"), tuple(TABLE_WRITERS)) | {
    "networks": ("zip", "graphml"),
    "experiment": ("toml", "json"),
    "report": ("zip",),
}
"""What can be exported, and in which formats. The first is the default."""

STAGE = Input("", str, choices=TRANSITION_STAGES + PURE_STAGES, name="stage")


class Exports:
    def __init__(self, database: Database, report_zip: Callable[[Database, Report], bytes]) -> None:
        """`report_zip` is handed in because it draws charts, which lie above this layer."""
        self._database, self._report_zip = database, report_zip

    def stream(self, what: str, format: str | None, filters: Mapping[str, object]) -> Iterator[bytes]:
        """The file's bytes, in pieces. Bad input is refused before the first piece.

        A table's transaction stays open until the last piece is taken, so to stop early, call `close_stream`.
        """
        format, given = _format_of(what, format), _given(filters)
        Listings(self._database).load_models()
        if what == "experiment":
            return iter([experiment_file(Listings(self._database).request_of(_one_experiment(given)), format)])
        if what == "report":
            return iter([self._report_zip(self._database, self._report(given))])
        if what == "design":
            return TABLE_WRITERS[format]([design.design(self._database, _one_experiment(given))])
        if what == "networks":
            return _networks(self._database, format, given)
        pieces = _table(self._database, what, format, given)
        next(pieces)
        return pieces

    def write(self, what: str, file: Path, format: str | None, filters: Mapping[str, object]) -> None:
        """Without a `format`, the file's suffix names it."""
        refuse_to_overwrite(self._database, file)
        write_file(file, self.stream(what, format or file.suffix[1:], filters))

    def write_report(self, experiment: int, file: Path) -> Report:
        """Write an experiment's zip, and return the report that it holds."""
        refuse_to_overwrite(self._database, file)
        _format_of("report", file.suffix[1:])
        report = self._report(_given({"experiment": experiment}))
        write_file(file, [self._report_zip(self._database, report)])
        return report

    def _report(self, given: dict[str, object]) -> Report:
        return read_report(self._database, Listings(self._database).require("experiment", _one_experiment(given)))


def _format_of(what: str, asked: str | None) -> str:
    """Refuses a format that `what` cannot be written in."""
    if what not in FORMATS:
        raise InputError(f"{quoted(what)} cannot be exported. {suggestion(what, FORMATS)}", "what")
    format = (asked or FORMATS[what][0]).lower()
    if format not in FORMATS[what]:
        raise InputError(
            f"format: {what} cannot be written as {quoted(format)}. Use {' or '.join(FORMATS[what])}.", "format"
        )
    return format


def _given(filters: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in filters.items() if value is not None}


def _table(database: Database, what: str, format: str, given: dict[str, object]) -> Iterator[bytes]:
    """The first piece is empty. Taking it checks the input, and from then on a close ends the transaction."""
    frames = Listings(database).stream(what, given)
    try:
        all_frames: Iterator[pd.DataFrame] = chain([next(frames)], frames)
        if what == "trajectories":
            all_frames = _with_settings(database, all_frames, given)
        yield b""
        yield from TABLE_WRITERS[format](all_frames)
    finally:
        close_stream(frames)


def _with_settings(
    database: Database, frames: Iterator[pd.DataFrame], given: dict[str, object]
) -> Iterator[pd.DataFrame]:
    """Buckets with their runs' models and parameters, if any is of another model than the paper's."""
    filters = parse_filters({name: value for name, value in given.items() if name not in ("sort", "limit", "offset")})
    with database.read() as connection:
        if not browse.other_models(connection, filters):
            return frames
        runs = read_frame(connection, browse.results_query(filters))
    settings = runs.set_index("id")[parameters_of(runs)]
    return (frame.join(settings, on="run") for frame in frames)


def _one_experiment(given: dict[str, object]) -> int:
    if list(given) != ["experiment"]:
        raise InputError("experiment: give the number of the one to export, and no other filter.", "experiment")
    return parse_id(given["experiment"], "experiment")


def _networks(database: Database, format: str, given: dict[str, object]) -> Iterator[bytes]:
    from prosperity.service.export import networks  # NetworkX is slow to import

    stage, transition = given.pop("stage", None), given.pop("transition", None)
    with database.read() as connection:
        kept = read_frame(connection, browse.snapshots_query(parse_filters(given)))
    if stage is not None:
        kept = kept[kept["stage"] == STAGE.parse(stage)]
    if transition is not None:
        kept = kept[kept["transition"] == parse_id(transition, "transition")]
    if kept.empty or (format == "graphml" and len(kept) > 1):
        remedy = "Export them as zip, or pick one by run, transition and stage." if len(kept) else "Widen the filter."
        raise InputError(f"{len(kept):,} networks match. {remedy}")

    def snapshots() -> Iterator[tuple[int, Snapshot, Parameters]]:
        setting_of = cache(lambda run: Listings(database).run(run).spec.parameters)
        for run, number, name in zip(kept["run"], kept["transition"], kept["stage"], strict=True):
            found = Recordings(database).snapshots(int(run), int(number))
            yield from ((int(run), each, setting_of(int(run))) for each in found if each.stage == name)

    def archive() -> Iterator[bytes]:
        pipe = Pipe()
        with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED) as bundle:
            for run, snapshot, setting in snapshots():
                stem = networks.file_stem(run, snapshot)
                try:
                    bundle.writestr(f"{stem}.graphml", networks.to_graphml(run, snapshot, setting))
                except InputError as error:
                    bundle.writestr(f"{stem}.txt", f"{error}\n")
                yield pipe.take()
        yield pipe.take()

    return archive() if format == "zip" else iter([networks.to_graphml(*each) for each in snapshots()])
