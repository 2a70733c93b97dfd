"""A table with a row per sample, held whole or else gathered on disk piece by piece."""

import pickle
import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import pandas as pd
import pyarrow as pa


class LongTable:
    def __init__(self, whole: pd.DataFrame | None = None) -> None:
        self._held = whole
        self._file: IO[bytes] | None = None
        self._places: list[int] = []
        self._rows = 0 if whole is None else len(whole)

    def __len__(self) -> int:
        return self._rows

    def __iter__(self) -> Iterator[pd.DataFrame]:
        if self._held is not None:
            yield self._held
        for place in self._places:
            assert self._file
            self._file.seek(place)
            yield pickle.load(self._file)  # our own, from a file that has no name

    def __reduce__(self) -> tuple[Any, ...]:
        return LongTable, (self.whole(),)

    def append(self, frame: pd.DataFrame) -> None:
        self._rows += len(frame)
        if self._file is None:
            self._file = TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        self._places.append(self._file.seek(0, 2))
        pickle.dump(frame, self._file, pickle.HIGHEST_PROTOCOL)

    def to_parquet(self, path: Path, index: bool = False) -> None:
        from pyarrow.parquet import ParquetWriter

        with ExitStack() as stack:
            writer = None
            for frame in self:
                table = pa.Table.from_pandas(frame, preserve_index=index)
                writer = writer or stack.enter_context(ParquetWriter(path, table.schema))
                writer.write_table(table.cast(writer.schema))

    def whole(self) -> pd.DataFrame:
        return pd.concat(list(self), ignore_index=True) if self._held is None else self._held


class LoadsOnUse:
    """For a result whose tables may be given as a `LongTable`, and always read as a DataFrame."""

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if isinstance(value, LongTable):
            value = vars(self)[name] = value.whole()
        return value
