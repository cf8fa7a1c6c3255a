"""The Celery worker: its configuration, its log, its start and its end."""

import ctypes
import gc
import logging
import os
import platform
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psutil
from celery import Celery
from celery.worker import state
from redis import RedisError

from prosperity.service.errors import ProsperityError
from prosperity.service.experiments.broker import broker_name, broker_url
from prosperity.service.experiments.wakeup import QUEUE, TASK
from prosperity.service.settings import Settings, without_passwords
from prosperity.service.store.schema import open_database
from prosperity.worker.identity import Worker
from prosperity.worker.keeper import Keeper

_log = logging.getLogger(__name__)
_STOP_SECONDS = 8
_M_MMAP_THRESHOLD = -3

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
    "broker_transport_options": {
        "socket_timeout": 10,
        "socket_connect_timeout": 5,
        "socket_keepalive": True,
        # A lost call needs no redelivery. And an acknowledgement that fails to reach Redis would keep its slot
        # from ever taking another call.
        "ack_emulation": False,
    },
    "worker_cancel_long_running_tasks_on_connection_loss": False,
    "worker_enable_prefetch_count_reduction": False,
    "worker_enable_remote_control": False,
    "worker_hijack_root_logger": False,
    "worker_proc_alive_timeout": 60,
}


def serve(settings: Settings, slots: int) -> None:
    """Work until SIGTERM or Ctrl-C."""
    url = broker_url(settings)
    open_database(settings).close()
    _start_log(settings)
    worker = Worker(settings, slots)
    keeper = Keeper(worker)

    def leave(*_: Any) -> None:
        """End at once, wherever the main thread is. An exception could get lost inside the compiler."""
        worker.stop()
        farewell = threading.Thread(target=keeper.sign_off, daemon=True)
        farewell.start()
        farewell.join(1)
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                child.kill()
        os._exit(1 if keeper.error else 0)

    def wind_down(*_: Any) -> None:
        worker.stop()
        state.should_stop = 0  # Celery's warm shutdown, with this exit code
        deadline = threading.Timer(_STOP_SECONDS, leave)  # for when the database or the broker hangs
        deadline.daemon = True
        deadline.start()

    _on_signals(leave)
    keeper.start()
    _log.info("Worker %s has %d slot(s), and its broker is %s.", worker.name, slots, broker_name(settings))
    alone = dict.fromkeys(("without_gossip", "without_mingle", "without_heartbeat"), True)
    controller = _celery(worker, url).WorkController(hostname=worker.name, concurrency=slots, **alone)
    _on_signals(wind_down)
    controller.start()
    asked = worker.stopping()
    keeper.sign_off()
    if keeper.error:
        raise keeper.error
    if not asked:
        raise ProsperityError("The worker ended on the error above.")


def _on_signals(handler: Callable[..., None]) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, handler)


def _celery(worker: Worker, url: str) -> Any:
    from prosperity.worker.task import load_kernel, work  # loads numba: by now the worker shows as alive

    load_kernel()
    _save_memory()
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]  # another application's settings would override these
    app = Celery("prosperity", broker=url, fixups=[])
    app.conf.update(_CELERY)

    def wake_up() -> None:
        work(worker)

    app.task(name=TASK)(wake_up)
    return app


def _save_memory() -> None:
    gc.freeze()  # or the collector in each slot would touch, and so copy, every page that it shares with this process
    if platform.libc_ver()[0] == "glibc":
        # Left to adapt, glibc keeps the memory of every freed checkpoint, which is 19 MB at the largest n.
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 1 << 20)


class _Formatter(logging.Formatter):
    def __init__(self, settings: Settings) -> None:
        super().__init__("%(asctime)s worker: %(message)s", "%Y-%m-%d %H:%M:%S")
        self._settings = settings

    def format(self, record: logging.LogRecord) -> str:
        if record.name.startswith("celery") and isinstance((record.exc_info or (None, None))[1], RedisError | OSError):
            record.exc_info = None  # a lost broker is no fault that needs a traceback
        return without_passwords(super().format(record).rstrip(), self._settings)


def _start_log(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings))
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    logging.getLogger("prosperity").setLevel(logging.INFO)
    logging.captureWarnings(True)
