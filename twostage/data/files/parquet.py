"""The columns of a Parquet file."""

import io
import re
from collections.abc import Iterator
from typing import Any

from twostage.base.errors import InputError
from twostage.base.files.text import FilePath
from twostage.base.limits import TABLE_ENTRIES
from twostage.data.raw_table import Batch, Cells, Column, Place, header_text

PARQUET_MARK = b"PAR1\x15"
_INDEX = re.compile(r"__index_level_\d+__")
_CELLS_AT_ONCE = 2**20


def read_parquet(path: FilePath, content: bytes) -> Cells:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"{path}: Parquet needs pyarrow. Install saaplan's extra parquet, or save it as CSV."
        ) from None
    damaged = InputError(f"{path}: the Parquet file is damaged or cut short.")
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
    except (pyarrow.ArrowException, OSError) as error:
        raise damaged from error
    names, count = file.schema_arrow.names, file.metadata.num_rows
    if not names:
        raise InputError(f"{path}: the file is empty.")
    TABLE_ENTRIES.enforce(count * len(names), str(path))

    def batches() -> Iterator[Batch]:
        start = 1
        try:
            for part in file.iter_batches(max(_CELLS_AT_ONCE // len(names), 1), use_threads=False):
                lines = range(start, start := start + part.num_rows)
                yield Batch(lines, [_column(column) for column in part.columns])
        except (pyarrow.ArrowException, OSError) as error:
            raise damaged from error

    header = ["" if _INDEX.fullmatch(name) else header_text(name) for name in names]
    return Cells(Place(str(path), "row"), header, batches(), most_rows=count)


def _column(column: Any) -> Column:
    import pyarrow
    from pyarrow import compute, types

    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        numbers: Column = column.cast("float64", safe=False).to_numpy(zero_copy_only=False)
        return numbers
    if types.is_timestamp(kind):
        column = column.cast(pyarrow.timestamp("s", kind.tz), safe=False)
        if kind.tz:
            column = compute.strftime(column, "%Y-%m-%d %H:%M:%S%z")
    if (
        types.is_nested(kind)
        or types.is_binary(kind)
        or isinstance(kind, pyarrow.BaseExtensionType)
    ):
        return [f"<{kind}>"] * len(column)
    return list(column.cast("string").fill_null("").to_pylist())
