"""One writer to a store."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from limbload.compile.errors import LimbloadError


@contextmanager
def sole_writer(store: Path) -> Iterator[None]:
    """Hold a lock that the kernel drops when this process dies, so that it is never stale."""
    store.parent.mkdir(parents=True, exist_ok=True)
    path = Path(f"{store.resolve()}.lock")
    while True:
        with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+b", buffering=0) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                holder = file.read(20).decode(errors="replace").strip() or "unknown"
                raise LimbloadError(
                    f"The store {store} is in use: another monitor (process {holder}) is already "
                    "running on it. Stop that one, or name another store."
                ) from None
            if not os.fstat(file.fileno()).st_nlink:
                continue  # its last holder removed this file after we opened it
            with suppress(OSError):  # the store itself has better words for a full disk
                file.write(f"{os.getpid():<20}".encode())
            try:
                yield
            finally:
                path.unlink(missing_ok=True)
            return
