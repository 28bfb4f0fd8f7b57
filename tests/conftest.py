import gc

import pytest
from support import shared_builds
from support.needs import absent
from support.paths import DATA

gc.set_threshold(20_000)  # as the command does; a board's build makes many objects


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which are not part of the project."""
    if not (DATA / "sources.json").is_file():
        absent(f"no real recordings in {DATA}: set SLIPWATCH_DATA")
    return DATA


@pytest.fixture(scope="session", autouse=True)
def _builds_are_shared(tmp_path_factory, worker_id):
    folder = tmp_path_factory.getbasetemp()
    shared_builds.folder = folder if worker_id == "master" else folder.parent


def pytest_collection_modifyitems(items):
    """The installs take minutes, so they start first, and no worker is left with them at the end."""
    items.sort(key=lambda item: item.path.name != "test_install.py")
