import os
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings."""
    folder = os.environ.get("TRUNKML_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real recordings: set TRUNKML_DATA to their folder")
    return Path(folder)


@pytest.fixture(scope="session")
def cli():
    """Run the command in this process. A traceback fails the test."""
    from trunkml.cli.app import app

    return lambda *words: CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
