"""Regenerate every accuracy table in the docs: `python -m experiments.run_all`."""

import pkgutil
from importlib import import_module
from pathlib import Path


def main() -> None:
    for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if found.name != "run_all" and hasattr(module := import_module(f"experiments.{found.name}"), "main"):
            print(f"\n== {found.name}", flush=True)
            module.main()


if __name__ == "__main__":
    main()
