import pytest


@pytest.fixture
def broker(processes, lab):
    return processes.broker(lab.settings.home)
