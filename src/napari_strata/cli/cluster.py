"""The Dask cluster that --scheduler names."""

from contextlib import nullcontext
from typing import Any

from .arguments import UsageError

_CONNECT_SECONDS = 10


def connected(address: str | None) -> Any:
    """Return a context that gives the client, or None without an address."""
    if address is None:
        return nullcontext()
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None
