"""The real worker, but that it pauses before each save. So a fault finds its run unfinished, at little cost."""

import runpy
import time

from prosperity.service.startup import collect_less_often

if __name__ == "__main__":
    collect_less_often()
    from prosperity.service.store.claims import Claims

    save = Claims.save

    def save_after_a_pause(*arguments):
        time.sleep(0.05)
        return save(*arguments)

    Claims.save = save_after_a_pause
    runpy.run_module("prosperity.worker", run_name="__main__")
