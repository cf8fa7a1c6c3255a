"""Everything that matches a filter, as a stream of bytes in some format."""

import os
import uuid
import zipfile
from collections.abc import Generator, Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from prosperity.service.analysis import listing
from prosperity.service.analysis.filters import parse_filters, parse_id
from prosperity.service.errors import InputError, ProsperityError, quoted, suggestion
from prosperity.service.experiments import design
from prosperity.service.experiments.files import experiment_file
from prosperity.service.export.formats import TABLE_WRITERS, Pipe
from prosperity.service.model.inputs import Input
from prosperity.service.model.records import PURE_STAGES, TRANSITION_STAGES
from prosperity.service.store import browse, recordings
from prosperity.service.store.database import Database
from prosperity.service.store.frames import read_frame

FORMATS = dict.fromkeys((*listing.TABLES, "design"), tuple(TABLE_WRITERS)) | {
    "networks": ("zip", "graphml"),
    "experiment": ("toml", "json"),
}
"""What can be exported, and in which formats. The first is the default."""

_STAGE = Input("", str, choices=TRANSITION_STAGES + PURE_STAGES, name="stage")


def export(database: Database, what: str, format: str | None, filters: Mapping[str, Any]) -> Iterator[bytes]:
    """The file's bytes, in pieces. Bad input is refused before the first piece.

    A table's transaction stays open until the last piece is taken, so whoever stops early must call `close_stream`.
    """
    if what not in FORMATS:
        raise InputError(f"{quoted(what)} cannot be exported. {suggestion(what, FORMATS)}", "what")
    format = (format or FORMATS[what][0]).lower()
    if format not in FORMATS[what]:
        raise InputError(
            f"format: {what} cannot be written as {quoted(format)}. Use {' or '.join(FORMATS[what])}.", "format"
        )
    given = {name: value for name, value in filters.items() if value is not None}
    if what == "experiment":
        return iter([experiment_file(listing.request_of(database, _one_experiment(given)), format)])
    if what == "design":
        return TABLE_WRITERS[format]([design.design(database, _one_experiment(given))])
    if what == "networks":
        return _networks(database, format, given)
    pieces = _table(database, what, format, given)
    next(pieces)
    return pieces


def close_stream(stream: Iterable[object]) -> None:
    """Ends a stream that may be unfinished, and with it its transaction."""
    if isinstance(stream, Generator):
        stream.close()


def write_file(path: Path, pieces: Iterable[bytes]) -> None:
    """Write beside the target and rename, so that a failure leaves an earlier file as it was."""
    try:
        if path.exists() and not path.is_file() and not path.is_dir():  # a pipe or a device cannot be replaced
            with path.open("wb") as file:
                file.writelines(pieces)
            return
        draft = path.resolve().with_name(f".{uuid.uuid4().hex}.part")
        try:
            with draft.open("wb") as file:
                file.writelines(pieces)
                os.fsync(file.fileno())
            draft.replace(path.resolve())
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        problem = InputError if isinstance(error, FileNotFoundError | IsADirectoryError) else ProsperityError
        raise problem(f"{quoted(str(path))} cannot be written: {error.strerror}. Choose another file.") from None
    finally:
        close_stream(pieces)


def _table(database: Database, what: str, format: str, given: dict[str, Any]) -> Iterator[bytes]:
    """The first piece is empty. Taking it checks the input, and enters the block that a close has to leave."""
    frames = listing.stream(database, what, given)
    try:
        all_frames = chain([next(frames)], frames)
        yield b""
        yield from TABLE_WRITERS[format](all_frames)
    finally:
        close_stream(frames)


def _one_experiment(given: dict[str, Any]) -> int:
    if list(given) != ["experiment"]:
        raise InputError("experiment: give the number of the one to export, and no other filter.", "experiment")
    return parse_id(given["experiment"], "experiment")


def _networks(database: Database, format: str, given: dict[str, Any]) -> Iterator[bytes]:
    from prosperity.service.export import networks  # NetworkX is slow to import

    stage, transition = given.pop("stage", None), given.pop("transition", None)
    with database.read() as connection:
        kept = read_frame(connection, browse.snapshots_query(parse_filters(given)))
    if stage is not None:
        kept = kept[kept["stage"] == _STAGE.parse(stage)]
    if transition is not None:
        kept = kept[kept["transition"] == parse_id(transition, "transition")]
    if kept.empty or (format == "graphml" and len(kept) > 1):
        remedy = "Export them as zip, or pick one by run, transition and stage." if len(kept) else "Widen the filter."
        raise InputError(f"{len(kept):,} networks match. {remedy}")

    def snapshots() -> Iterator[tuple[int, Any]]:
        for run, number, name in zip(kept["run"], kept["transition"], kept["stage"], strict=True):
            with database.read() as connection:
                found = recordings.read_snapshots(connection, int(run), int(number))
            yield from ((int(run), each) for each in found if each.stage == name)

    def archive() -> Iterator[bytes]:
        pipe = Pipe()
        with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED) as bundle:
            for run, snapshot in snapshots():
                try:
                    bundle.writestr(f"{networks.file_stem(run, snapshot)}.graphml", networks.to_graphml(run, snapshot))
                except InputError as error:
                    bundle.writestr(f"{networks.file_stem(run, snapshot)}.txt", f"{error}\n")
                yield pipe.take()
        yield pipe.take()

    return archive() if format == "zip" else iter([networks.to_graphml(*each) for each in snapshots()])
