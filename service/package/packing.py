"""Makes the zip of a finished experiment. Nothing in it depends on when or where it is made."""

import io
import itertools
import stat
import zipfile
from collections.abc import Mapping

import pandas as pd

from prosperity.service.analysis.report import Findings, Report
from prosperity.service.errors import InputError
from prosperity.service.experiments.files import experiment_file
from prosperity.service.experiments.studies.planning import in_canonical_order
from prosperity.service.export.formats import TABLE_WRITERS
from prosperity.service.model.frames import models_of
from prosperity.service.model.parameters import MODEL_NAMES
from prosperity.service.package import contents
from prosperity.service.package.columns import Table, tables_of
from prosperity.service.package.descriptor import File, describe
from prosperity.service.package.literature import citations
from prosperity.service.package.methods import methods
from prosperity.service.package.page import page
from prosperity.service.runs.kinds import kind_named
from prosperity.service.store.database import Database
from prosperity.service.store.software import versions_by_run

_UNIX = 3
_OF_EVERY_RUN = ("id", "point", "kind", "seed", "steps_done", "engine_version", "software")


def report_zip(database: Database, report: Report) -> bytes:
    _refuse_unless_finished(report)
    with database.read() as connection:
        versions = versions_by_run(connection, report.experiment)
    files = _files(report, _runs_table(report.runs, versions))
    _refuse_if_too_large(report.experiment, files)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as bundle:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name, report.created_at.timetuple()[:6])
            entry.create_system, entry.external_attr = _UNIX, (stat.S_IFREG | 0o644) << 16
            bundle.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def pooled_tables(found: Findings) -> dict[str, pd.DataFrame]:
    """The tables that follow from the runs, by the names of their files."""
    return {contents.POINTS: found.points, contents.PEAKS: found.peaks, contents.INVASIONS: found.invasions}


def _refuse_unless_finished(report: Report) -> None:
    """A file that may end up in a paper must not hold numbers that will still change."""
    if report.finished:
        return
    retry = f"`prosperity retry --experiment {report.experiment}`"
    if report.status in ("queued", "running"):
        cause = "has not finished. Wait for it"
    elif report.status in ("failed", "cancelled"):
        cause = f"{'has failed' if report.status == 'failed' else 'was cancelled'}. Finish it with {retry}"
    else:
        cause = f"has runs that were pruned. Compute them again with {retry}"
    raise InputError(f"Experiment {report.experiment} {cause}, since only a whole one makes a zip.", "experiment")


def _refuse_if_too_large(experiment: int, files: Mapping[str, bytes]) -> None:
    """Every zip that is handed out must be one that can be verified."""
    if len(files) > contents.MOST_FILES:
        raise InputError(
            f"Experiment {experiment} is too large for one zip: with its figures it would have over "
            f"{contents.MOST_FILES} files. Split it by model, or use `prosperity export`."
        )
    sizes = [(name, len(data), contents.most_bytes_of(name)) for name, data in files.items()]
    for name, size, most in [*sizes, ("files together", sum(map(len, files.values())), contents.MOST_BYTES)]:
        if size > most:
            raise InputError(
                f"Experiment {experiment} is too large for one zip: its {name} would be over {most >> 20} MB. "
                "Split it, or use `prosperity export`."
            )


def _runs_table(runs: pd.DataFrame, versions: Mapping[int, Mapping[str, str]]) -> pd.DataFrame:
    """With the inputs and the measures of the kinds and the models that occur."""
    kinds, models = [kind_named(name) for name in runs["kind"].unique()], models_of(runs)
    used = {*_OF_EVERY_RUN, *(name for name in MODEL_NAMES if name in runs)}
    for kind, model in itertools.product(kinds, models):
        used |= {
            *model.parameters,
            *kind.inputs,
            *(each.name for each in (*kind.measures, *kind.model_measures(model))),
        }
    software = [
        ", ".join(f"{name} {number}" for name, number in sorted(versions.get(run, {}).items())) for run in runs["id"]
    ]
    runs = in_canonical_order(runs.assign(software=[each or "versions not recorded" for each in software]))
    table = tables_of(models)[contents.RUNS]
    return _as_declared(runs[[name for name in table.columns if name in used]], table)


def _as_declared(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Whole numbers become floats beside the empty cells of another model's rows."""
    return frame.astype({name: "Int64" for name in frame.columns if table.columns[name].type is int})


def _files(report: Report, runs: pd.DataFrame) -> dict[str, bytes]:
    from prosperity.service.package.figures import draw  # Altair is slow to import

    models = models_of(runs)
    declared, cited = tables_of(models), citations(models)
    tables = {name: _as_declared(table, declared[name]) for name, table in pooled_tables(report).items()}
    tables[contents.RUNS] = runs
    if report.invasions.empty:
        del tables[contents.INVASIONS]
    paragraph, plates = methods(report, runs), draw(report)
    files = {
        name: File(b"".join(TABLE_WRITERS["csv"]([table])), declared[name].description)
        for name, table in tables.items()
    }
    files[contents.EXPERIMENT] = File(experiment_file(report.request, "toml"), "The experiment, to be submitted again.")
    files[contents.METHODS] = File(
        ("\n\n".join([paragraph, *cited]) + "\n").encode(),
        f"The methods, and the paper{'s' * (len(cited) > 1)} to cite." if cited else "The methods.",
    )
    linked = {name: file.description for name, file in files.items()}
    linked[contents.DESCRIPTOR] = "The type, unit and meaning of every column, and the hash of every file."
    files = {contents.PAGE: File(page(report, plates, [paragraph, *cited], linked), "The report as a page."), **files}
    for plate in plates:
        for figure in plate.figures:
            files[figure.path("pdf")] = File(figure.pdf, f"{plate.title}.")
            files[figure.path("svg")] = File(figure.svg, f"{plate.title}.")
    return {contents.DESCRIPTOR: describe(report, files, tables)} | {name: file.data for name, file in files.items()}
