"""Before the tests: installs a browser if there is none, or says how to; and compiles the kernels once for all."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.dashboard.browser import find_chromium
from tests.processes import PROSPERITY

# Those that many tests use. Each of the tests' processes would otherwise compile them at the same moment.
_KERNELS = [
    "rate --n=5 --u=0.1 --precision=0.5",
    *(f"simulate --steps=1 {flag}" for flag in ("--model=inheritance", "--model=signals", "--n=200")),
]


def has_browser():
    if find_chromium():
        return True
    with sync_playwright() as playwright:
        if Path(playwright.chromium.executable_path).exists():
            return True
    print("The tests need Chromium. Fetching Playwright's build...", flush=True)
    install = [sys.executable, "-m", "playwright", "install", "chromium"]
    return subprocess.run(install, capture_output=True, check=False).returncode == 0


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        pool.map(lambda flags: subprocess.run([*PROSPERITY, *flags.split()], stdout=subprocess.DEVNULL), _KERNELS)
    if not has_browser():
        print("There is no Chromium, so the browser's tests are left out. Put `chromium` on PATH to run them.")
