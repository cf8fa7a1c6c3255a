import pytest

from prosperity.service import Lab
from tests.processes import Processes


@pytest.fixture
def broker(processes, lab):
    return processes.broker(lab.settings.home)


@pytest.fixture
def sqlite_lab():
    """For what does not depend on the database."""
    with Lab(owner="first") as lab:
        yield lab


@pytest.fixture
def processes():
    with Processes() as processes:
        yield processes
        print(processes.outputs())  # shown if the test fails
