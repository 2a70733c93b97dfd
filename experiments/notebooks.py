"""Run the notebooks and store their outputs: `python -m experiments.notebooks`. Needs the test extra."""

import tempfile
from pathlib import Path

from experiments.common import ROOT


def execute(path: Path) -> None:
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(
            notebook,
            timeout=600,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": folder}},
        ).execute()
    notebook.metadata = metadata  # without the version of Python that ran it
    nbformat.write(notebook, path)


def main() -> None:
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        execute(path)
        print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
