"""Before the tests: installs a browser if there is none, or says how to; and compiles the kernel once for all."""

import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.dashboard.browser import find_chromium
from tests.processes import PROSPERITY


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
    commands = [[*PROSPERITY, "simulate", "--steps=1", f"--n={n}"] for n in (100, 200)]  # the two layouts
    for compiling in [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in commands]:
        compiling.wait()
    if not has_browser():
        print("There is no Chromium, so the browser's tests are left out. Put `chromium` on PATH to run them.")
