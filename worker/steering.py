"""A slot's part in studies: it plans the next round of each one that is due."""

import logging

from prosperity.service.broker.wakeup import wake_workers
from prosperity.service.errors import MissingModelError, SchemaError, UnavailableError
from prosperity.service.store import studies
from prosperity.worker.attempt import reason_for
from prosperity.worker.identity import Worker

_log = logging.getLogger(__name__)


def steer_studies(worker: Worker) -> None:
    with worker.database.read() as connection:
        due = studies.due(connection)
    for experiment in due:
        from prosperity.service.experiments.studies.steering import steer  # loads pandas, which most slots can spare

        try:
            if queued := steer(worker.database, experiment, worker.name):
                wake_workers(worker.settings, min(queued, worker.slots))
        except (UnavailableError, SchemaError):
            raise
        except MissingModelError:
            continue
        except Exception as error:  # or every slot would try again for ever
            _log.exception("The next round of experiment %d could not be planned.", experiment)
            with worker.database.write() as connection:
                studies.set_error(connection, experiment, reason_for(error, worker.settings))
