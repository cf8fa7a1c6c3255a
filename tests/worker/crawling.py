"""The real worker, but that it pauses before each save. So a fault finds its run unfinished, at little cost."""

import os
import resource
import runpy
import time
from pathlib import Path

from prosperity.service.startup import collect_less_often

FULL_DISK = "full disk"
"""While the home holds a file of this name, a slot has room for its log, but not for a page of the database."""


def slow_down_saves():
    from prosperity.service.store.claims import Claims

    save, marker = Claims.save, Path(os.environ["PROSPERITY_HOME"], FULL_DISK)
    usual, most = resource.getrlimit(resource.RLIMIT_FSIZE)

    def save_after_a_pause(*arguments):
        time.sleep(0.05)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096 if marker.exists() else usual, most))
        return save(*arguments)

    Claims.save = save_after_a_pause


if __name__ in ("__main__", "__mp_main__"):  # a spawned slot runs this file again, under the second name
    collect_less_often()
    slow_down_saves()
if __name__ == "__main__":
    runpy.run_module("prosperity.worker", run_name="__main__")
