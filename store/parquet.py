"""Parquet as the store writes it: the same table gives the same bytes."""

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def write(table: pd.DataFrame, sink: BinaryIO) -> None:
    """Simulated losses do not compress, so the time goes only into encodings that pay: deltas and dictionaries."""
    arrays = {str(name): _array(table[name]) for name in table}
    # Numbers are never null (NaN stays NaN), and saying so makes them several times quicker to write.
    fields = [
        pa.field(name, array.type, nullable=table[name].dtype.kind not in "iuf") for name, array in arrays.items()
    ]
    arrow = pa.table(list(arrays.values()), schema=pa.schema(fields))
    pq.write_table(
        arrow,
        sink,
        compression=None,
        write_statistics=False,
        write_batch_size=16_384,
        use_dictionary=[field.name for field in arrow.schema if not pa.types.is_primitive(field.type)],
        column_encoding={
            field.name: "DELTA_BINARY_PACKED" for field in arrow.schema if pa.types.is_integer(field.type)
        },
    )


def _array(column: pd.Series) -> pa.Array:
    return pa.array(column.to_numpy()) if column.dtype.kind in "iuf" else pa.array(column)


def read(paths: Sequence[Path], columns: Sequence[str] | None = None) -> pd.DataFrame:
    parts = [pq.ParquetFile(path).read(columns) for path in paths]
    return pa.concat_tables(parts, promote_options="permissive").to_pandas(split_blocks=True)


def count_rows(paths: Sequence[Path]) -> int:
    return sum(pq.ParquetFile(path).metadata.num_rows for path in paths)
