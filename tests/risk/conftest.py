import json

import pytest


@pytest.fixture
def form(tmp_path):
    """Write an assessment file from its entries."""

    def saved(**entries):
        (path := tmp_path / "seen.json").write_text(json.dumps(entries))
        return path

    return saved
