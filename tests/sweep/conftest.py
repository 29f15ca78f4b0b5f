import sys

import pytest

from tests.sweep.sweeping import without_processes, write_world


@pytest.fixture
def pool(monkeypatch):
    return without_processes(monkeypatch)


@pytest.fixture
def world(tmp_path):
    yield write_world(tmp_path / "project")
    sys.modules.pop("habits", None)
