"""Writing a file whole or not at all."""

import os
from collections.abc import Iterable
from pathlib import Path

from .errors import TruncOptError

STORE_MARK = b"LBUG"  # --to and --store are easy to mix up


def write_whole(path: Path, content: bytes | Iterable[bytes]) -> None:
    pieces = [content] if isinstance(content, bytes) else content
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            with path.open("wb") as file:
                file.writelines(pieces)
            return
        target = path.expanduser().resolve()
        if target.exists():
            with target.open("rb") as file:
                if file.read(4) == STORE_MARK:
                    raise TruncOptError(
                        f"{path} is a store, and would be lost. Choose another `--to`."
                    )
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            with draft.open("wb") as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise TruncOptError(
            f"Cannot write {str(path)!r}: {error.strerror}. Choose another place."
        ) from None
