"""Regenerate every accuracy table in the docs: `python -m experiments.run_all`."""

import pkgutil
from importlib import import_module
from pathlib import Path

# The classifier tables judge the model that this one builds.
FIRST = "default_model"


def main() -> None:
    names = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)])]
    for name in sorted(set(names) - {"run_all"}, key=lambda name: (name != FIRST, name)):
        if hasattr(module := import_module(f"experiments.{name}"), "main"):
            print(f"\n== {name}", flush=True)
            module.main()


if __name__ == "__main__":
    main()
