"""Parquet as the store writes it: the same table gives the same bytes."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def encode(table: pd.DataFrame) -> pa.Buffer:
    """Simulated losses do not compress, so the time goes only into encodings that pay: deltas and dictionaries."""
    arrow = pa.Table.from_pandas(table, preserve_index=False, nthreads=1).replace_schema_metadata()
    sink = pa.BufferOutputStream()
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
    return sink.getvalue()


def read(paths: Sequence[Path], columns: Sequence[str] | None = None) -> pd.DataFrame:
    parts = [pq.ParquetFile(path).read(columns) for path in paths]
    return pa.concat_tables(parts, promote_options="permissive").to_pandas(split_blocks=True)


def count_rows(paths: Sequence[Path]) -> int:
    return sum(pq.ParquetFile(path).metadata.num_rows for path in paths)
