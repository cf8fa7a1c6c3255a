"""From a report's zip to what it claims, checked as outside input. Whether the claims are true is not asked here."""

import codecs
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.files import read_bytes
from prosperity.service.experiments.request import Request
from prosperity.service.model import registry, versions
from prosperity.service.model.description import PAPER, Description
from prosperity.service.model.finding import VARIABLE
from prosperity.service.package.archive import Member, read_archive
from prosperity.service.package.columns import TABLES, Table, tables_of
from prosperity.service.package.contents import DESCRIPTOR, EXPERIMENT, FORMAT, MOST_FILES, RUNS
from prosperity.service.package.tables import read_table
from prosperity.service.runs.kinds import ANY_INPUT
from prosperity.service.runs.spec import AnySpec, read_spec

_IN_EVERY_RUN = ("kind", "seed", "point", "steps_done", "engine_version")


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True)


class Resource(_Strict):
    path: str
    bytes: int
    hash: str


class _Format(_Strict):
    format: int = Field(ge=1)


class _Stamp(_Strict):
    prosperity: _Format


class _Model(_Strict):
    """All that is taken from a zip about a model. The rest comes from the installed one."""

    name: str = Field(pattern=r"^[a-z][a-z0-9-]{0,39}$")
    version: int = Field(ge=1, lt=2**31)
    code: str = Field(pattern=r"^([0-9a-f]{12})?$")


class _Origin(_Strict):
    models: list[_Model] = Field([], max_length=1_000, fail_fast=True)
    """Those other than the paper's."""
    corrected_engines: list[int] = Field(fail_fast=True)
    """Those whose runs the report's points leave out."""


class Descriptor(_Strict):
    prosperity: _Origin
    resources: list[Resource] = Field(max_length=MOST_FILES, fail_fast=True)


@dataclass(frozen=True)
class Claims:
    descriptor: Descriptor
    members: Mapping[str, Member]
    request: Request
    declared: Mapping[str, Table]
    tables: Mapping[str, pd.DataFrame]
    """Those that it has, by the names of their files."""
    specs: list[AnySpec]
    """One for each row of `runs`."""

    @property
    def runs(self) -> pd.DataFrame:
        return self.tables[RUNS]


def read_claims(path: Path) -> Claims:
    with _errors_begin(f"{quoted(path.name or str(path))} cannot be verified."):
        members = read_archive(path, {DESCRIPTOR, EXPERIMENT, *TABLES})
        descriptor = _descriptor(members[DESCRIPTOR].data.removeprefix(codecs.BOM_UTF8))
        if missing := [name for name in (RUNS, EXPERIMENT) if name not in members]:
            raise InputError(f"It has no {missing[0]}. Get a whole copy.")
        models = [PAPER, *map(_installed, descriptor.prosperity.models)]
        declared = tables_of(models)

        def place(name: str) -> str:
            """A file that cannot be read has most often been saved again by an editor or a spreadsheet."""
            intact = any(each.hash == f"sha256:{members[name].sha256}" for each in descriptor.resources)
            return f"{name}:" if intact else f"{name} was changed after the report was made, so get the original."

        tables = {}
        for name in filter(members.__contains__, TABLES):
            with _errors_begin(place(name)):
                tables[name] = read_table(declared[name], members[name].data)
        with _errors_begin(place(RUNS)):
            specs = _specs(tables[RUNS])
            _check_listed(specs, models)
        with _errors_begin(place(EXPERIMENT)):
            request = read_bytes(members[EXPERIMENT].data, EXPERIMENT).request
            _check_listed(request.specs.values(), models)
    return Claims(descriptor, members, request, declared, tables, specs)


def _installed(model: _Model) -> Description:
    found = registry.installed()
    here = found.models[model.name].description if model.name in found.models else None
    if here and (here.version, here.code) == (model.version, model.code):
        return here

    def edition(each: _Model | Description) -> str:
        return f"version {each.version}, " + (f"code {each.code}" if each.code else "built in")

    cause = f"but the one installed here differs ({edition(here)})" if here else "which is not installed here"
    remedy = "Verify it with the release that made it."
    if model.code:
        remedy = f"A report holds no code: get just that file from its authors, and name it in {VARIABLE}."
    problems = "".join(f" Not loaded: {each}" for each in found.problems)
    raise InputError(f"It needs the model {model.name} ({edition(model)}), {cause}. {remedy}{problems}")


def _check_listed(specs: Iterable[AnySpec], models: Iterable[Description]) -> None:
    if unlisted := {spec.parameters.description.key for spec in specs} - {each.key for each in models}:
        raise InputError(f"It has the model {min(unlisted)}, which {DESCRIPTOR} does not list.")


@contextmanager
def _errors_begin(words: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{words} {error}") from None


def _descriptor(data: bytes) -> Descriptor:
    try:
        # The format comes first, since a later one may have changed all the rest.
        if (format := _Stamp.model_validate_json(data).prosperity.format) > FORMAT:
            raise InputError(f"It has format {quoted(format)}, and this release reads up to {FORMAT}. Get a newer one.")
        return Descriptor.model_validate_json(data)
    except ValidationError as error:
        problem = error.errors()[0]
        if problem["loc"] == ("prosperity",):
            raise InputError("It is a data package, but not one that Prosperity made.") from None
        where = f"at {'.'.join(map(str, problem['loc']))}, " if problem["loc"] else ""
        raise InputError(f"Its {DESCRIPTOR} is damaged ({where}{problem['msg']}). Get a new copy.") from None


def _specs(runs: pd.DataFrame) -> list[AnySpec]:
    if runs.empty:
        raise InputError("It has no runs.")
    for name in _IN_EVERY_RUN:
        if name not in runs or runs[name].isna().any():
            raise InputError(f"Not every run has its {name}.")
    if (engine := runs["engine_version"].max()) > versions.ENGINE_VERSION:
        raise InputError(
            f"It has runs of engine {engine}, and this is engine {versions.ENGINE_VERSION}. Get a newer one."
        )
    names = ANY_INPUT.among(runs.columns)
    inputs = runs[names].astype(object)
    specs = []
    for run, values in zip(runs["id"], inputs.where(inputs.notna(), None).to_numpy().tolist(), strict=True):
        try:
            specs.append(read_spec(dict(zip(names, values, strict=True))))
        except InputError as error:
            raise InputError(f"Run {run}, {error}") from None
    return specs
