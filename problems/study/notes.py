"""What a folder keeps for a search whose runs the table cannot hold."""

from typing import Any, Protocol


class Notes(Protocol):
    """Plain JSON values, each under a digest of all that decides it."""

    def get(self, key: str) -> Any:
        """None if it is not known."""

    def put(self, key: str, value: Any) -> None: ...

    def clear(self) -> None: ...
