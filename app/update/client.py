"""Updates as the screen and the command line see them: checking and consenting. The update unit does the rest."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from urllib.parse import urlsplit

from app.appliance.power import refuse_if_driving
from app.registry.kinds import Person
from app.system import _checked as checked
from app.system import commands
from app.system.files import locked
from app.system.release import CHANNELS, Release, Wheel, order
from app.system.update_state import Consent, Home, Line, Settings, Store, need_install, need_room, now
from app.update import _system_trial
from procedures.errors import InputError, TransferError
from procedures.text import Language, Text

UNIT = "calcart-update.service"


@dataclass(frozen=True)
class Offer:
    version: str
    notes: Text
    size: int  # bytes that are still to be fetched


@dataclass(frozen=True)
class Status:
    installed: bool
    version: str
    channel: str
    url: str
    offered: Offer | None  # at the last check
    pending: bool
    log: list[str]  # the oldest first
    problem: Text | None = None  # why the last update failed
    # The release that the units and Debian packages came with. None where updates cannot change them.
    system: str | None = None

    @property
    def _advice(self) -> Text | None:
        if not self.installed or self.pending or self.system == self.version:
            return None
        return Text(
            f"To finish the update to {self.version}, run its installer once (manual: Updates). "
            "Until then the system's settings and Debian packages stay as they were.",
            f"请运行一次 {self.version} 的安装程序以完成更新（见手册“更新”）；"
            "在此之前，系统设置和 Debian 软件包保持原样。",
        )


def _needed(release: Release) -> list[Wheel]:
    return [*release.own_wheels(), *_system_trial.parts(release)]


def _is_newer(release: Release) -> bool:
    return order(release.version) > order(Home().version())


def _offer(store: Store, release: Release | None) -> Offer | None:
    if release is None or not _is_newer(release):
        return None
    try:
        needed = _needed(release)
    except TransferError:
        # If the cart cannot take the release's Debian packages, the consent step reports why.
        needed = release.own_wheels()
    size = sum(file.size for file in needed if not file.within(store.cache).exists())
    return Offer(release.version, release.notes, size)


def is_pending(data: Path) -> bool:
    """True from the consent until the new release is proven or rolled back."""
    return Store(data).consent.exists()


def status(data: Path, language: Language = "en") -> Status:
    store, version = Store(data), Home().version()
    lines = store.lines()
    try:
        settings, problem = store._read_settings(), lines[-1].why if lines else None
    except checked.DamagedError as error:
        settings, problem = Settings(), error.text
    system = _system_trial.report() if version else None
    return Status(
        bool(version),
        version or metadata.version("calcart"),
        settings.channel,
        settings.url,
        _offer(store, store.read(store.offer, Release)) if version else None,
        is_pending(data),
        [line.text.say(language) for line in lines],
        problem,
        system.version if system else None,
    )


def configure(data: Path, url: str, channel: str) -> None:
    """Without an address, updates come by stick alone."""
    if channel not in CHANNELS:
        raise InputError(Text("the channel is stable or test", "更新通道应为 stable 或 test"))
    url, good = url.strip(), False
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        good = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
        good = good and url.isascii() and url.isprintable() and not set(url) & set(" @?#")
    if url and not good:
        raise InputError(
            Text(
                "the address is like https://host/path, with no user or password",
                "地址格式应为 https://host/path，不含用户名和密码",
            )
        )
    store = Store(data)
    store.write(store.settings, Settings(url=url, channel=channel))
    checked.remove(store.offer)


@contextlib.contextmanager
def _looking(data: Path, place: Path | None) -> Iterator[tuple[Store, Release | None, Callable[..., None]]]:
    from app.update.source import Source

    need_install(Home())
    store = Store(data)
    settings = store._read_settings()
    if not (place or settings.url):
        raise InputError(Text("no update address is set", "尚未设置更新地址"))
    if is_pending(data):
        raise InputError(Text("an update is being installed", "正在安装更新"))
    try:
        with locked(store.lock):
            source = Source(store, settings.url, place)
            checked.remove(store.offer)
            release = source.newest(settings.channel)
            if release and _is_newer(release) and release.own_wheels():
                store.write(store.offer, release)
            yield store, release, source.fetch
    except OSError as error:
        raise TransferError(
            Text("the update cannot be stored: ", "无法保存更新：") + str(error.strerror)
        ) from None


def check(data: Path, place: Path | None = None) -> Offer | None:
    with _looking(data, place) as (store, release, _):
        return _offer(store, release)


def consent(
    data: Path,
    offer: Offer,
    by: Person,
    place: Path | None = None,
    progress: Callable[[int, int], object] = lambda *_: None,
) -> None:
    """When it returns, the stick is no longer needed. `progress` gets the bytes fetched, and those to fetch."""
    if "administrator" not in by.roles:
        raise InputError(Text("an update needs an administrator's consent", "更新须经管理员同意"))
    refuse_if_driving(data)
    with _looking(data, place) as (store, release, fetch):
        if release is None or not _is_newer(release) or release.version != offer.version:
            raise InputError(Text("that is no longer on offer; look again", "可用更新已变化，请重新检查"))
        lacking = [file for file in _needed(release) if not file.is_at(file.within(store.cache))]
        for file in lacking:
            file.within(store.cache).unlink(missing_ok=True)
        done, total = 0, sum(wheel.size for wheel in lacking)
        need_room(store.folder, total)
        for wheel in lacking:
            fetch(wheel, lambda size, done=done: progress(done + size, total))
            done += wheel.size
        refuse_if_driving(data)
        store.write(store.consent, Consent(release=release, by=by.id))
        store.log(Line(when=now(), event="consented", old=Home().version(), new=release.version, by=by.id))
    try:
        failed = Text("the update could not be started", "无法启动更新")
        commands.run(failed, "systemctl", "--no-ask-password", "--no-block", "start", UNIT)
    except TransferError:
        checked.remove(store.consent)
        raise
