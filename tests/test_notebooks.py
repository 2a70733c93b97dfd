import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
LARGEST_BYTES = 200_000
ABSOLUTE_PATH = re.compile(r"(?<![\w<./])/\w+/|\b[A-Z]:\\")


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def kinds_of_output(notebook):
    return [{output.output_type for output in cell.outputs} for cell in code_cells(notebook)]


@pytest.fixture(params=["train", "score", "compare_features"])
def path(request):
    return FOLDER / f"{request.param}.ipynb"


def test_is_stored_with_small_outputs_that_name_no_path(path):
    cells = code_cells(nbformat.read(path, as_version=4))
    counts = [cell.execution_count for cell in cells]
    assert counts == list(range(1, len(cells) + 1)), "run python -m experiments.notebooks"
    assert cells[-1].outputs
    assert path.stat().st_size < LARGEST_BYTES
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error"
        assert not ABSOLUTE_PATH.search(output.get("text") or output.data["text/plain"])


def test_runs_and_shows_what_is_stored(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    stored = kinds_of_output(notebook)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert all(kinds <= now for kinds, now in zip(stored, kinds_of_output(notebook), strict=True))
