"""Backing up, restoring and repairing the embedded server's data. Nothing here deletes any."""

import shutil
import socket
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from upgrade_service.store.connection import append_log
from upgrade_service.store.connection.append_log import FOLDER, MANIFEST, stamp, sync
from upgrade_service.store.connection.embedded import locked, running, socket_in
from upgrade_service.store.errors import StoreError

_BASE = "appendonly.aof.1.base.rdb"


def back_up(directory: Path, file: Path) -> None:
    """Write a snapshot of the embedded store to a new file, whether or not a service is running."""
    _require_store(directory)
    if file.exists():
        raise StoreError(f"{file} exists, and a backup replaces nothing; choose another name")
    if not file.parent.is_dir():
        raise StoreError(f"there is no directory {file.parent}")
    with ExitStack() as stack:
        server = stack.enter_context(socket.socket(socket.AF_UNIX))
        address = str(stack.enter_context(socket_in(directory)))
        if server.connect_ex(address):
            stack.enter_context(running(directory, stack.enter_context(locked(directory))))
            server = stack.enter_context(socket.socket(socket.AF_UNIX))
            server.connect(address)
        partial = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=file.parent))) / "rdb"
        partial.touch(mode=0o600)
        with partial.open("wb") as snapshot:
            _download(server, snapshot)
        sync(partial)
        partial.rename(file)
    sync(file.parent)


def restore(directory: Path, file: Path) -> Path | None:
    """Replace the embedded store with a snapshot, after checking that the snapshot loads.

    Return the folder to which the old store was moved, if there was one.
    """
    with file.open("rb") as snapshot:
        if not snapshot.read(6).startswith((b"REDIS", b"VALKEY")):
            raise StoreError(f"{file} is not a snapshot")
    with locked(directory) as lock, tempfile.TemporaryDirectory(dir=directory) as trial:
        new, current, set_aside = Path(trial) / FOLDER, directory / FOLDER, None
        new.mkdir()
        shutil.copyfile(file, new / _BASE)
        (new / MANIFEST).write_text(f"file {_BASE} seq 1 type b\n")
        try:
            with running(Path(trial), lock):
                sync(*new.iterdir(), new)
        except StoreError as error:
            cause = error.__cause__ or error
            raise StoreError(f"{file} does not load, so nothing was changed: {cause}") from None
        if current.exists():
            set_aside = Path(tempfile.mkdtemp(dir=directory, prefix=f"replaced-{stamp()}-"))
            current.rename(set_aside / FOLDER)
        new.rename(current)
        sync(directory, set_aside or current)
    return set_aside


def repair(directory: Path, *, discard: bool) -> Path | None:
    """Cut any damaged end off Redis's append-only file, and check that the store then loads.

    Return the file that holds the part removed, if any. Damage that may hide writes already
    reported as saved is cut only with `discard`.
    """
    _require_store(directory)
    with locked(directory) as lock:
        file, set_aside = append_log.newest_file(directory), None
        if file and (damage := append_log.find_damage(file)):
            if not (damage.torn or discard):
                raise StoreError(
                    f"{file} is damaged after byte {damage.offset:,}, and the {damage.size:,} "
                    "bytes from there may hold acknowledged work; --discard sets them aside"
                )
            set_aside = append_log.cut(damage)
        try:
            with running(directory, lock):
                return set_aside
        except StoreError as error:
            cause = error.__cause__ or error
            raise StoreError(f"the store does not load, so restore a backup: {cause}") from None


def _require_store(directory: Path) -> None:
    if not (directory / FOLDER).is_dir():
        raise StoreError(f"there is no store in {directory}; set UPGRADE_DATA_DIR")


def _download(server: socket.socket, snapshot: IO[bytes]) -> None:
    """Download a snapshot from a running server as a replica would, using none of its disk."""
    server.settimeout(60)
    with server.makefile("rb") as replies:
        server.sendall(b"REPLCONF capa eof rdb-only 1\r\n")
        if (line := replies.readline()) == b"+OK\r\n":
            server.sendall(b"SYNC\r\n")
        while line in (b"+OK\r\n", b"\n"):
            line = replies.readline()
        if not line.startswith(b"$EOF:"):
            raise StoreError(f"the embedded server gave no snapshot: {line.decode().strip()}")
        mark, held = line.removeprefix(b"$EOF:").strip(), b""
        while held != mark:
            if not (block := replies.read1(2**20)):
                raise StoreError("the embedded server broke off its snapshot")
            data = held + block
            snapshot.write(data[: -len(mark)])
            held = data[-len(mark) :]
