import io

import numpy as np
import pandas as pd
import pytest

from perilflow.store import parquet


@pytest.mark.parametrize("rows", [1, 2**17 - 1, 2**17 + 7])
def test_a_table_of_any_length_comes_back_as_it_was_and_always_has_the_same_bytes(tmp_path, rows):
    rng = np.random.default_rng(1)
    kinds = ("int8", "int16", "int32", "int64", "uint8", "uint64")
    table = pd.DataFrame({kind: rng.integers(np.iinfo(kind).min, np.iinfo(kind).max, rows, kind) for kind in kinds})
    names = rng.choice(["north", "south"], rows)
    table = table.assign(loss=np.append(rng.random(rows - 1), np.nan), name=names, tag=pd.Categorical(names))
    table["by.zone 1"], table["hit"] = table["int32"], table["int8"] > 0
    with (path := tmp_path / "table.parquet").open("wb") as file:
        parquet.write(table, file)
    parquet.write(table, again := io.BytesIO())
    pd.testing.assert_frame_equal(parquet.read([path]), table)
    assert again.getvalue() == path.read_bytes()
