"""Finding damage in the embedded server's append-only file, and cutting the damaged end off."""

import os
import re
import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

FOLDER, MANIFEST = "appendonlydir", "appendonly.aof.manifest"
_COUNT = re.compile(rb"([*$])([0-9]{1,10})\r\n")
_CUT_COUNT = re.compile(rb"([*$][0-9]{0,10}\r?)?")
_BLOCK = 2**20


class Damage(NamedTuple):
    """The unreadable end of an append-only file: where it starts, and its size in bytes."""

    file: Path
    offset: int
    """The byte at which the last whole transaction before the damage ends."""
    size: int
    torn: bool
    """Whether only an unfinished write or zeros follow, as a crash or a full disk leaves them."""


def newest_file(directory: Path) -> Path | None:
    """Return the append-only file that Valkey last wrote to, or None if its index names none."""
    manifest = directory / FOLDER / MANIFEST
    text = manifest.read_text(errors="replace") if manifest.exists() else ""
    names = re.findall(r"^file ([\w.]+) seq \d+ type i", text, re.MULTILINE)
    return directory / FOLDER / names[-1] if names else None


def ends_cleanly(file: Path) -> bool:
    """Return whether an append-only file is empty or ends in CRLF, as whole Redis commands do."""
    with file.open("rb") as log:
        log.seek(max(0, file.stat().st_size - 2))
        return log.read() in (b"", b"\r\n")


def find_damage(file: Path) -> Damage | None:
    size, sound, in_transaction, torn = file.stat().st_size, 0, False, True
    with file.open("rb") as log:
        end = _end_of_data(log, size)
        log.seek(0)
        try:
            while log.tell() < end:
                name = _read_command(log, end)
                in_transaction = name == b"MULTI" or (in_transaction and name != b"EXEC")
                if not in_transaction:
                    sound = log.tell()
        except EOFError:
            pass
        except ValueError:
            torn = False
    return Damage(file, sound, size - sound, torn) if sound < size else None


def cut(damage: Damage) -> Path:
    """Cut the unreadable end off an append-only file, and return the path of a copy of that end.

    The copy is on the disk before the file is touched.
    """
    folder = damage.file.parent.parent
    handle, copy_path = tempfile.mkstemp(dir=folder, prefix=f"cut-{stamp()}-", suffix=".aof")
    with damage.file.open("r+b") as log, os.fdopen(handle, "wb", buffering=0) as copy:
        log.seek(damage.offset)
        shutil.copyfileobj(log, copy)
        if copy.tell() != damage.size:
            raise OSError(f"there is no room for {copy_path}")
        sync(Path(copy_path), folder)
        log.truncate(damage.offset)
    sync(damage.file)
    return Path(copy_path)


def stamp() -> str:
    """Return the present UTC time, for use in a file's name."""
    return f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}"


def sync(*paths: Path) -> None:
    """Flush files or directories to the disk."""
    for path in paths:
        handle = os.open(path, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _end_of_data(log: BinaryIO, end: int) -> int:
    """Return the length of a file without its trailing zero bytes."""
    while end:
        start = log.seek(max(0, end - _BLOCK))
        if data := log.read(end - start).rstrip(b"\0"):
            return start + len(data)
        end = start
    return 0


def _read_command(log: BinaryIO, end: int) -> bytes:
    """Read the next Redis command from an append-only file, and return its name, such as `SET`.

    Raise `EOFError` if it is unfinished at byte `end`, and `ValueError` if it is malformed.
    """
    name = b""
    for _ in range(_read_count(log, end, b"*")):
        length = _read_count(log, end, b"$") + 2
        if log.tell() + length > end:
            raise EOFError
        if not (word := log.read(length)).endswith(b"\r\n"):
            raise ValueError
        name = name or word[:-2].upper()
    return name


def _read_count(log: BinaryIO, end: int, mark: bytes) -> int:
    """Read a protocol line such as `*3` or `$5`, starting with `mark`, and return its number."""
    line = log.readline(min(16, end - log.tell()))
    if (match := _COUNT.fullmatch(line)) and match[1] == mark:
        return int(match[2])
    raise EOFError if log.tell() == end and _CUT_COUNT.fullmatch(line) else ValueError
