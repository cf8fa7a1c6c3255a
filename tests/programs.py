"""Programs and features that some tests need and a user's machine may lack. CI has them all."""

import os
import shutil

import pytest

_SYSTEM_FOLDERS = ["/usr/sbin", "/usr/local/sbin", "/opt/homebrew/bin", "/opt/homebrew/sbin"]


def left_out(reason):
    """Skips the test, which the summary then lists. In CI that is a failure."""
    if os.environ.get("CI"):
        pytest.fail(f"CI must run every test: {reason}")
    pytest.skip(reason)


def program(name):
    """The path of an installed program. Without it, the test is left out."""
    found = shutil.which(name) or shutil.which(name, path=os.pathsep.join(_SYSTEM_FOLDERS))
    return found or left_out(f"{name} is not installed")
