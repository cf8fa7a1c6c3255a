"""The Celery worker: its configuration, its start and its end."""

import logging
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress

import psutil
from celery import Celery
from celery.worker import state

from prosperity.service.broker.address import Broker, broker_name, find_broker
from prosperity.service.broker.wakeup import QUEUE, top_up
from prosperity.service.errors import ProsperityError
from prosperity.service.model import registry
from prosperity.service.settings import Settings
from prosperity.service.store.schema import open_database
from prosperity.worker.identity import Worker
from prosperity.worker.keeper import Keeper
from prosperity.worker.process import allow_files_for, save_memory, start_log

_log = logging.getLogger(__name__)
_STOP_SECONDS = 8

_CELERY = {
    "accept_content": ["json"],
    "task_default_queue": QUEUE,
    "task_ignore_result": True,
    # Together, these keep a busy worker from holding calls that an idle one could answer.
    "task_acks_late": True,
    "worker_prefetch_multiplier": 1,
    "broker_connection_retry_on_startup": True,
    "broker_connection_max_retries": None,
    "broker_channel_error_retry": True,
    "worker_cancel_long_running_tasks_on_connection_loss": False,
    "worker_enable_prefetch_count_reduction": False,
    "worker_enable_remote_control": False,
    "worker_hijack_root_logger": False,
    "worker_proc_alive_timeout": 60,
}
_TRANSPORT = {
    "socket_timeout": 10,
    "socket_connect_timeout": 5,
    "socket_keepalive": True,
    # A lost call needs no redelivery. And an acknowledgement that fails to reach Redis would keep its slot from ever
    # taking another call.
    "ack_emulation": False,
}


def serve(settings: Settings, slots: int, name: str | None = None) -> None:
    """Work until SIGTERM or Ctrl-C."""
    broker = find_broker(settings)
    open_database(settings).close()
    start_log(settings)
    allow_files_for(slots)
    worker = Worker(settings, slots, name)
    keeper = Keeper(worker)

    def leave(*_: object) -> None:
        """End at once, wherever the main thread is. An exception could get lost inside the compiler."""
        worker.stop()
        farewell = threading.Thread(target=keeper.sign_off, daemon=True)
        farewell.start()
        farewell.join(1)
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                child.kill()
        os._exit(1 if keeper.error else 0)

    def wind_down(*_: object) -> None:
        worker.stop()
        state.should_stop = 0  # Celery's warm shutdown, with this exit code
        deadline = threading.Timer(_STOP_SECONDS, leave)  # for when the database or the broker hangs
        deadline.daemon = True
        deadline.start()

    _on_signals(leave)
    _keep_ctrl_c_from_slots()
    keeper.start()
    _log.info("Worker %s has %d slot(s), and its broker is %s.", worker.name, slots, broker_name(settings))
    for each in registry.installed().models.values():
        if each.description.code:
            _log.info("It has the model %s, from %s.", each.description.key, each.origin)
    for problem in registry.installed().problems:
        _log.warning("A model was not loaded: %s", problem)
    try:
        top_up(settings, 0)
    except ProsperityError as error:
        _log.warning("%s", error)  # Celery keeps trying, but its messages name no remedy
    alone = dict.fromkeys(("without_gossip", "without_mingle", "without_heartbeat"), True)
    controller = _celery(worker, broker).WorkController(hostname=worker.name, concurrency=slots, **alone)
    _on_signals(wind_down)
    logging.getLogger("celery.worker.request").addFilter(lambda record: not _is_harmless(record, worker))
    controller.start()
    asked = worker.stopping()
    keeper.sign_off()
    if keeper.error:
        raise keeper.error
    if not asked:
        raise ProsperityError("The worker ended on the error above.")


def _is_harmless(record: logging.LogRecord, worker: Worker) -> bool:
    """A signal to all processes can end a slot that holds a call but no run. Celery then logs a traceback."""
    return worker.stopping() and "WorkerLostError" in record.getMessage()


def _on_signals(handler: Callable[..., None]) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, handler)


def _keep_ctrl_c_from_slots() -> None:
    """Ctrl-C reaches every process, and would end a spawned slot with a traceback while it imports its libraries.

    A slot inherits the signals that this thread blocks. So this thread blocks SIGINT, and another waits for it.
    """

    def pass_on() -> None:
        signal.sigwait({signal.SIGINT})
        os.kill(os.getpid(), signal.SIGTERM)

    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    threading.Thread(target=pass_on, daemon=True).start()


def _celery(worker: Worker, broker: Broker) -> Celery:
    from prosperity.worker import task  # loads numba: by now the worker shows as alive

    task.load_kernel()
    save_memory()
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]  # another application's settings would override these
    app = Celery("prosperity", broker=broker.url, fixups=[])
    app.conf.update(_CELERY, broker_use_ssl=broker.tls, broker_transport_options=_TRANSPORT | broker.transport_options)
    app.conf.update(prosperity_slot=task.Slot(worker))
    return app
