"""The one door to the service. Commands and pages import from here, and never see a database or a connection.

`Lab`'s public methods are what users call. What only commands and pages need hangs under a `Lab` as `_listings`,
`_recordings`, `_comparisons`, `_exports`, `_replays` and `_queue`: the underscore says that these are no promise to
users. `maintenance` does what must work on a database that a `Lab` cannot open. The other names below are the records
that come through the door, and the helpers that need no database.
"""

from prosperity.service.analysis.comparison import Comparison
from prosperity.service.analysis.filters import parse_filters, parse_id, parse_yes_or_no
from prosperity.service.analysis.question import Question, leading_parameters
from prosperity.service.analysis.recordings import MOST_MARKS
from prosperity.service.analysis.report import Outcome, Report
from prosperity.service.experiments.files import read_bytes, template
from prosperity.service.experiments.sources import make_request
from prosperity.service.experiments.submitting import Submission, owner_name
from prosperity.service.export.formats import plain
from prosperity.service.export.streams import FORMATS
from prosperity.service.export.writing import close_stream, write_file
from prosperity.service.films.film import FILM_FORMATS, Film, film_format
from prosperity.service.films.planning import Plan
from prosperity.service.films.studio import Studio
from prosperity.service.lab.lab import Lab
from prosperity.service.package.verifying import Verifier
from prosperity.service.store.catalogue import EXPERIMENT_SORTS
from prosperity.service.store.stored import StoredExperiment, StoredRun

__all__ = [
    "EXPERIMENT_SORTS",
    "FILM_FORMATS",
    "FORMATS",
    "MOST_MARKS",
    "Comparison",
    "Film",
    "Lab",
    "Outcome",
    "Plan",
    "Question",
    "Report",
    "StoredExperiment",
    "StoredRun",
    "Studio",
    "Submission",
    "Verifier",
    "close_stream",
    "film_format",
    "leading_parameters",
    "make_request",
    "owner_name",
    "parse_filters",
    "parse_id",
    "parse_yes_or_no",
    "plain",
    "read_bytes",
    "template",
    "write_file",
]
