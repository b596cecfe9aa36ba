import os
from pathlib import Path

# Tests run in parallel processes, where library threads only fight for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of publishers' own files, which may not be redistributed."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CHARGEMARKET_DATA", default))
    if not folder.is_dir():
        pytest.skip("publishers' files are absent: point CHARGEMARKET_DATA at them")
    return folder
