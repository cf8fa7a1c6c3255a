"""Tells workers that there is work. A message names no run, so losing or doubling one does no harm."""

import uuid

from prosperity.service.errors import ProsperityError, UnavailableError
from prosperity.service.experiments.broker import broker_name, broker_url
from prosperity.service.model.spec import ENGINE_VERSION
from prosperity.service.settings import Settings, without_passwords

TASK = "prosperity.work"
QUEUE = f"prosperity-engine-{ENGINE_VERSION}"

_MOST_MESSAGES = 256  # slots beyond these are woken by their own keepers
_PATIENCE = {"socket_timeout": 2, "socket_connect_timeout": 2, "max_retries": 0}


def wake_workers(settings: Settings, count: int) -> bool:
    """See that this many wake-up calls are waiting. Returns False if the broker did not answer."""
    try:
        top_up(settings, count)
    except ProsperityError:
        return False
    return True


def top_up(settings: Settings, count: int) -> None:
    """As `wake_workers`, but an error says what is wrong."""
    from kombu import Connection, Producer  # slow to import

    url = broker_url(settings)
    try:
        with Connection(url, transport_options=_PATIENCE) as connection:
            channel = connection.default_channel
            waiting = channel.queue_declare(QUEUE).message_count
            producer = Producer(channel, routing_key=QUEUE, serializer="json")
            for _ in range(min(count, _MOST_MESSAGES) - waiting):
                # Celery's protocol: arguments, keywords and workflow in the body, the task in the headers.
                producer.publish(([], {}, {}), headers={"task": TASK, "id": str(uuid.uuid4())})
    except Exception as error:  # kombu lets the errors of redis, of sockets and of its URL's options through
        cause = without_passwords(str(error), settings).rstrip(".")
        raise UnavailableError(f"The broker at {broker_name(settings)} does not answer: {cause}.") from None
