"""A plain folder as the sync target, such as a mounted share. It needs no rclone."""

import contextlib
import os
import secrets
import shutil
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

from app.exchange.rclone import _MARKER, Far, Target
from app.system.files import _drop_cached, _sha256, sync_folder
from procedures.errors import TransferError
from procedures.text import COLON, Text


def far_end(data: Path, target: Target, stop: threading.Event | None = None) -> Far:
    return _Folder(data, target, stop) if target._folder else Far(data, target, stop)


class _Folder(Far):
    @contextlib.contextmanager
    def _open(self, path: str) -> Iterator[Path]:
        top = Path(self._top)
        if self._stop.is_set():
            raise TransferError(Text("sync was stopped", "同步已停止"))
        try:
            if not (top / _MARKER).is_file():
                raise TransferError(
                    Text(
                        f"{top} is not there, or lacks {_MARKER}; mount its share, or set the target again",
                        f"{top} 不存在或缺少 {_MARKER}；请挂载该共享，或重新设置同步目标",
                    )
                )
            yield top / path
        except OSError as error:
            failed = Text(f"the folder {top} failed", f"文件夹 {top} 出错")
            raise TransferError(failed + COLON + str(error.strerror)) from None

    def names(self, path: str) -> list[str]:
        with self._open(path) as folder:
            return (
                sorted(one.name + "/" * one.is_dir() for one in folder.iterdir()) if folder.is_dir() else []
            )

    def hashes(self, path: str, names: Sequence[str] = ()) -> dict[str, str]:
        with self._open(path) as top:
            if top.is_file():
                return {top.name: _read_back(top)}
            chosen = names or [one.relative_to(top).as_posix() for one in top.rglob("*")]
            return {name: _read_back(top / name) for name in chosen if (top / name).is_file()}

    def _hashes_of_few(self, path: str, names: Sequence[str]) -> dict[str, str]:
        return self.hashes(path, names)

    def _add(self, folder: Path, names: Sequence[str], path: str, *options: str) -> None:
        for name in names:
            with self._open(f"{path}/{name}") as target:
                if not target.exists():
                    target.parent.mkdir(parents=True, exist_ok=True)
                    _copy(folder / name, target)

    def fetch(self, path: str, to: Path) -> None:
        with self._open(path) as source:
            shutil.copyfile(source, to)

    def _fetch_many(self, path: str, names: Sequence[str], to: Path) -> None:
        with self._open(path) as top:
            for name in (name for name in names if (top / name).is_file()):
                (to / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(top / name, to / name)

    def _fetch_few(self, path: str, names: Sequence[str], to: Path) -> None:
        self._fetch_many(path, names, to)

    def _present(self, path: str, names: Sequence[str]) -> dict[str, str]:
        with self._open(path) as top:
            stats = {name: (top / name).stat() for name in names if (top / name).is_file()}
            return {name: f"{stat.st_mtime_ns};{stat.st_size}" for name, stat in stats.items()}


def _copy(source: Path, target: Path) -> None:
    """Copies under a temporary name, and renames the file once it is complete."""
    partial = target.with_name(f"._{secrets.token_hex(4)}.part")
    try:
        with source.open("rb") as given, partial.open("xb") as file:
            shutil.copyfileobj(given, file)
            file.flush()
            os.fsync(file.fileno())
        partial.rename(target)
    finally:
        partial.unlink(missing_ok=True)
    # Some network file systems cannot sync a folder.
    with contextlib.suppress(OSError):
        sync_folder(target.parent)


def _read_back(path: Path) -> str:
    _drop_cached(path)
    return _sha256(path)
