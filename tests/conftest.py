import pytest
from support.needs import absent
from support.paths import DATA


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which are not part of the project."""
    if not (DATA / "sources.json").is_file():
        absent(f"no real recordings in {DATA}: set SLIPWATCH_DATA")
    return DATA
