"""Files that are tables already: Parquet, and JSON records."""

import io
import json
import re
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.reading.load.sources import Inputs
from repairkit.errors import DataError

_JSON = re.compile(rb'\s*(\[\s*)?\{\s*"(?:[^"\\\n]|\\.)*"\s*:')
_NEXT_RECORD = re.compile(rb"\}\s*,?\s*\{")
_LINE_OF_RECORD = re.compile(r"\}(?=[ \t\r]*\n\s*\{)")


def is_parquet(data: bytes | str) -> bool:
    """Whether a file begins as Parquet does."""
    return isinstance(data, bytes) and data.startswith(b"PAR1\x15")


def parquet_frame(data: bytes, inputs: Inputs) -> pd.DataFrame:
    """The table in a Parquet file, whose footer gives its size before any of it is unpacked."""
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise DataError(
            "Reading Parquet needs a package that is not installed here. Run "
            "'pip install \"repairkit[parquet]\"', or save the log as CSV."
        ) from None
    try:
        footer = parquet.read_metadata(io.BytesIO(data))
        groups = [footer.row_group(group) for group in range(footer.num_row_groups)]
        # A cell may hold a list, each of whose values takes as much room as a cell.
        values = sum(group.column(at).num_values for group in groups for at in range(group.num_columns))
        inputs.check(footer.num_rows, values // max(footer.num_rows, 1))
        inputs.add_unpacked(len(data), sum(group.total_byte_size for group in groups), "the Parquet file")
        # Text that repeats is stored once, and is kept so.
        names = [
            each.name for each in footer.schema.to_arrow_schema() if not pyarrow.types.is_nested(each.type)
        ]
        table = parquet.ParquetFile(io.BytesIO(data), read_dictionary=names).read(use_threads=False)
        return table.to_pandas(integer_object_nulls=True, date_as_object=False, use_threads=False)
    except (DataError, MemoryError):
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError) as error:
        raise DataError("The Parquet file is damaged, or cut short. Export the log again.") from error


def is_json(text: bytes) -> bool:
    """Whether UTF-8 text begins as a JSON record, or a list of them."""
    return bool(_JSON.match(text[:10_000]))


def json_frame(text: bytes, inputs: Inputs) -> pd.DataFrame:
    """The table in a list of records, in a record a line, or in the one such list within an object."""
    rows = 1 + sum(1 for _ in _NEXT_RECORD.finditer(text))
    inputs.check(rows, text.count(b'":') // rows)
    try:
        records = _records(_parsed(text.decode()))
        if any(dict in map(type, record.values()) for record in records):
            records = [_flat(record) for record in records]
    except json.JSONDecodeError as error:
        raise DataError(
            f"Line {error.lineno} is not valid JSON: {error.msg.lower()}. Correct it, or export the log again."
        ) from None
    except DataError:
        raise
    except (RecursionError, ValueError):
        raise DataError(
            "The JSON is nested too deeply, or has a number too long. Export plain records."
        ) from None
    names = dict.fromkeys(chain.from_iterable(records))
    inputs.check(len(records), len(names))
    return pd.DataFrame(
        {name: _column([record.get(name) for record in records]) for name in names}, dtype=object
    )


def _parsed(text: str) -> list[Any]:
    if text.lstrip().startswith("["):
        return json.loads(text)
    # Commas make the lines one list, and leave their numbers as they were.
    return json.loads(f"[{_LINE_OF_RECORD.sub('},', text)}]")


def _records(items: list[Any]) -> list[dict[str, Any]]:
    if len(items) == 1 and any(isinstance(value, list | dict) for value in items[0].values()):
        lists = [value for value in items[0].values() if isinstance(value, list) and value]
        lists = [value for value in lists if isinstance(value[0], dict)]
        items = lists[0] if len(lists) == 1 else [None]
    if not all(type(item) is dict for item in items):
        raise DataError(
            'The JSON is not one list of records. Export it in the form [{"system": "A", "time": 120}, ...], '
            "or with one such record a line."
        )
    return items


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """``{"asset": {"id": 7}}`` gives ``{"asset.id": 7}``."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        flat |= _flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


def _column(values: list[Any]) -> np.ndarray:
    # As text, so that true is not taken for the number 1.
    cells = (
        "" if value is None else str(value) if type(value) in (bool, list) else value for value in values
    )
    return np.fromiter(cells, object, len(values))
