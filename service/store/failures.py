"""Says whose fault a database's error is. Only an `UnavailableError` is waited out, and a worker waits for ever."""

import re
import sqlite3

from sqlalchemy.exc import DataError, DBAPIError

from prosperity.service.errors import InputError, ProsperityError, SchemaError, UnavailableError

OWN_PLACE = (
    "Give Prosperity a database of its own in PROSPERITY_DATABASE_URL, or on PostgreSQL a schema of its own, "
    "first on its role's search_path."
)
NEW_IN_UTF8 = "Make one with `createdb --encoding=UTF8 --locale=C --template=template0 NAME`"

# SQLite gives all of these one code, and the driver of PostgreSQL gives none to its limit on parameters.
_TOO_LARGE = re.compile(r"too many (SQL variables|terms|columns)|tree is too large|stack overflow|number of parameters")
_TAKEN = re.compile(r"already exists|there is already")
_MISSING = re.compile(r"no such (table|column)|has no column named")

# The keys are PostgreSQL's SQLSTATE codes.
_REMEDIES = {
    "25006": "It is read-only: use the primary server, or have default_transaction_read_only turned off.",
    "3F000": "Its search_path names no schema that exists and that this role may use: create one, or correct the path.",
    "42501": "Have its administrator grant this role that right, or make it the database's owner.",
}
_OUTAGE = "Check that it is running, that its address is right and that its disk has room."
_INCOMPLETE = "A part of its schema is missing: restore a backup into a new database."


def explain(error: DBAPIError, database: str, cause: str) -> ProsperityError:
    """The error to show. `cause` is the driver's message, with no password in it."""
    state = getattr(error.orig, "sqlstate", None) or ""
    sqlite_refused = getattr(error.orig, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR
    where = f"The database at {database}"
    if state == "22P05":
        return InputError(
            f"{where} has an encoding that cannot hold this text: {cause}. Leave the character out, or move to a "
            f"database in UTF8. {NEW_IN_UTF8}, and fill it with `prosperity db backup` and `prosperity db restore`."
        )
    if state.startswith("54") or (not state and _TOO_LARGE.search(cause)):
        return InputError(f"The request is too large for the database: {cause}. Give fewer values, or shorter ones.")
    if isinstance(error, DataError):
        return InputError(f"The database cannot take a value of this request: {cause}. Correct that value.")
    if state in ("42P07", "42710", "42723") or (sqlite_refused and _TAKEN.search(cause)):
        return SchemaError(f"{where} has something else under a name that Prosperity needs: {cause}. {OWN_PLACE}")
    if state in ("42P01", "42703") or (sqlite_refused and _MISSING.search(cause)):
        return UnavailableError(f"{where} cannot be used: {cause}. {_INCOMPLETE}")
    if state not in _REMEDIES and (sqlite_refused or state.startswith(("21", "42")) or _is_misuse(error)):
        return ProsperityError(f"{where} refused a query: {cause}. That is a fault in Prosperity: please report it.")
    return UnavailableError(f"{where} cannot be used: {cause}. {_REMEDIES.get(state, _OUTAGE)}")


def _is_misuse(error: DBAPIError) -> bool:
    """Whether the driver itself refused the query. psycopg also raises this class for a bad address."""
    return type(error.orig).__name__ == "ProgrammingError" and error.statement is not None
