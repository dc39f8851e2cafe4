"""A factor that is a whole table. Problems are copied often, so it is shared, and never changed."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np


class TableFactor:
    def __init__(self, columns: Mapping[str, Any], source: str | None = None) -> None:
        """`columns` is a dict of them, or a DataFrame. `source` is the file that they came from."""
        self.columns = {str(name).strip().lower(): np.array(columns[name]) for name in columns}
        for name, column in self.columns.items():
            if column.dtype.kind not in "biuf":  # Dates and the like must be storable as JSON.
                self.columns[name] = column.astype(str)
        self.source = source
        lengths = {column.shape for column in self.columns.values()}
        if len(lengths) != 1 or len(lengths.pop()) != 1:
            raise ValueError("its columns must be flat, and equally long")
        content = repr({name: column.tolist() for name, column in self.columns.items()})
        self._digest = hashlib.sha256(content.encode()).hexdigest()

    @classmethod
    def of(cls, value: Any) -> "TableFactor | None":
        if value is None or isinstance(value, cls):
            return value
        if not hasattr(value, "keys"):
            raise ValueError("it must be a table: a file's path, a DataFrame or a dict of columns")
        return cls(value)

    def tolist(self) -> Any:
        """Plain values from which `get_problem` makes it again."""
        return self.source or {name: column.tolist() for name, column in self.columns.items()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TableFactor) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __deepcopy__(self, memo: dict) -> "TableFactor":
        return self

    def __repr__(self) -> str:
        return f"<table {self.source or self._digest[:8]}>"
