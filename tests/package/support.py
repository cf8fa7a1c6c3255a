"""Zips with something changed in them."""

import csv
import hashlib
import io
import json
import zipfile

from tests.release.databases import RELEASES

EVERY_KIND, STUDY = (RELEASES[-1] / f"{name}.zip" for name in ("every-kind", "study"))


def files_of(path):
    with zipfile.ZipFile(path) as bundle:
        return {name: bundle.read(name) for name in bundle.namelist()}


def zipped(path, files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method, compresslevel=1) as bundle:
        for name, data in files.items():
            bundle.writestr(name, data)
    return path


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def table_of(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def rehashed(files):
    """As somebody would leave them who wanted a change to go unseen."""
    descriptor = json.loads(files["datapackage.json"])
    for each in descriptor["resources"]:
        data = files[each["path"]]
        each.update(bytes=len(data), hash=f"sha256:{hashlib.sha256(data).hexdigest()}")
    return files | {"datapackage.json": json.dumps(descriptor).encode()}


def edited(source, path, name, change):
    """`change` alters the list of a table's rows in place."""
    files = files_of(source)
    rows = rows_of(files[name])
    change(rows)
    return zipped(path, rehashed(files | {name: table_of(rows)}))
