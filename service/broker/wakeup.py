"""Tells workers that there is work. A message names no run, so losing or doubling one does no harm."""

import ssl
import uuid

from prosperity.service.broker.address import broker_name, find_broker
from prosperity.service.errors import ProsperityError, UnavailableError
from prosperity.service.model.versions import ENGINE_VERSION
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

    broker = find_broker(settings)
    try:
        with Connection(
            broker.url, ssl=broker.tls, transport_options=_PATIENCE | broker.transport_options
        ) as connection:
            channel = connection.default_channel
            waiting = channel.queue_declare(QUEUE).message_count
            producer = Producer(channel, routing_key=QUEUE, serializer="json")
            for _ in range(min(count, _MOST_MESSAGES) - waiting):
                # Celery's protocol: arguments, keywords and workflow in the body, the task in the headers.
                producer.publish(([], {}, {}), headers={"task": TASK, "id": str(uuid.uuid4())})
    except Exception as error:  # kombu lets the errors of redis and of sockets through
        raise UnavailableError(_explain(error, settings)) from None


def _explain(error: BaseException, settings: Settings) -> str:
    """What kept the broker from taking a call, and the remedy."""
    from redis import AuthenticationError, ResponseError

    broker = f"The broker at {broker_name(settings)}"
    said = without_passwords(str(error), settings).rstrip(".")
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return (
                f"{broker} has a certificate that cannot be trusted: {cause.verify_message.rstrip('.')}. "
                "In PROSPERITY_BROKER_URL, use a host name that the certificate names, "
                "and add ?ssl_ca_certs=/path/to/ca.pem if your own authority signed it."
            )
        if isinstance(cause, AuthenticationError):
            return (
                f"{broker} refused the login: {said}. Correct the password in PROSPERITY_BROKER_URL, "
                "with special characters percent-encoded (%2B for +)."
            )
        if isinstance(cause, ResponseError):
            return f"{broker} refused a command: {said}. Check its settings, and PROSPERITY_BROKER_URL."
        cause = cause.__cause__ or cause.__context__
    remedy = "Start Redis, or correct PROSPERITY_BROKER_URL." if settings.broker_url else "Run `prosperity up`."
    return f"{broker} does not answer: {said}. {remedy}"
