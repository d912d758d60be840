"""What the update unit does. It may be killed at any point: the links `current` and `proven` say what is left."""

import contextlib
import errno
import os
import shutil
import sys
import time
import venv
from pathlib import Path

from app.appliance.power import is_running, refuse_if_driving
from app.certification.verify import verify
from app.records.record import RUNS, SEAL
from app.station.client import Client
from app.system import _checked as checked
from app.system import commands
from app.system.files import locked
from app.system.release import Release, order, unpacked_size
from app.system.update_state import Consent, Home, Line, Store, need_install, need_room, now
from app.update import _reusing, _system_trial, safeguard
from app.update._system.basics import UNIT
from hal.errors import InstrumentError
from procedures.errors import InputError, TransferError
from procedures.text import COLON, SEMICOLON, Text, join

STATION, SCREEN, SYNC = (f"calcart-{name}.service" for name in ("station", "screen", "sync"))
# Longer than the units' watchdogs, so that a release which hangs is detected.
SETTLE_S = 150.0
RECENT_RECORDS = 5
_CUT_OFF = Text("the update was cut off", "更新被中断")
_UNHEALTHY = Text("the new release did not come up healthy: ", "新版本未能正常启动：")
_NO_CONTROL = Text("the cart's services could not be controlled", "无法控制本机的服务")
_SERVICES = {
    STATION: Text("the station", "工作站"),
    SCREEN: Text("the screen", "触摸屏界面"),
    SYNC: Text("the sync service", "同步服务"),
    UNIT: Text("the system's updater", "系统更新服务"),
}


def _systemctl(*arguments: str) -> str:
    return commands.run(_NO_CONTROL, "systemctl", "--no-ask-password", *arguments, patience_s=900)


def _detail(said: str) -> Text:
    """Another program's own words, which are English only. They follow the cause."""
    return Text(" (detail: ", "（详情：") + said.partition("\n")[0] + Text(")", "）")


def _unhealthy(units: list[str], what: Text) -> InputError:
    return InputError(_UNHEALTHY + join((_SERVICES[unit] for unit in units), Text(" and ", "和")) + what)


def _cause(error: Exception) -> Text:
    if isinstance(error, InputError):
        return error.text
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return Text("the card is full", "存储卡空间不足") + _detail(str(error))
    return Text("a file or a service could not be used", "无法访问某个文件或服务") + _detail(str(error))


def _life(unit: str) -> str | None:
    """Different after each restart, and None unless the unit is up."""
    state = _systemctl("show", "--property=ActiveState,InvocationID", unit).split()
    return " ".join(sorted(state)) if "ActiveState=active" in state else None


def apply(data: Path) -> Line | None:
    """Gives the outcome, or None if there was nothing to do."""
    home, store = Home(), Store(data)
    need_install(home)
    with locked(store.lock):
        consent, old = store.read(store.consent, Consent), home.version("proven")
        if consent is None and home.version() == old:
            checked.remove(store.consent)
            return None
        new, by = (consent.release.version, consent.by) if consent else (home.version(), "")
        line = Line(when=now(), event="updated", old=old, new=new, by=by)
        try:
            if consent and consent.begun and new == old:
                # It was cut off only after it had been proven.
                line.old = next((one.old for one in reversed(store.lines()) if one.new == new), "")
            elif consent is None or consent.begun or home.version() != old:
                raise InputError(_CUT_OFF)
            else:
                consent.begun = True
                store.write(store.consent, consent)
                _update(data, home, consent.release)
        except (InputError, InstrumentError, OSError) as error:
            line.why = _cause(error)
            line.event = "failed" if home.version() == old else "went-back"
            _go_back(data, home)
            # Such as a Debian package that could not be put back
            if (step := _system_trial.report()) and step.problem and step.problem.en not in line.why.en:
                line.why += SEMICOLON + step.problem
        line.when = now()
        if [(one.event, one.new) for one in store.lines()[-1:]] != [(line.event, new)]:
            store.log(line)
        checked.remove(store.consent)
        return line


def _update(data: Path, home: Home, release: Release) -> None:
    if order(release.version) <= order(home.version()):
        raise InputError(Text(f"{release.version} is not newer", f"{release.version} 不是更新的版本"))
    refuse_if_driving(data)
    _prune(home)
    folder = home.releases / release.version
    _install(Store(data), release, folder)
    _test(data, folder, release.version)
    # A cart that works without a screen, or without sync, can still be updated.
    watched = [STATION, *(unit for unit in (SCREEN, SYNC) if _life(unit))]
    refuse_if_driving(data)
    _systemctl("stop", SCREEN, SYNC, STATION)
    refuse_if_driving(data)
    safeguard.keep(data)
    with _system_trial.on_trial(Store(data), release) as root_step:
        home.point("current", release.version)
        _start(watched)
        _watch(data, watched + root_step)
        _systemctl("--no-block", "start", SCREEN, SYNC)
        home.point("proven", release.version)
    wanted = {wheel.sha256 for wheel in release.own_wheels()}
    for cached in Store(data).cache.glob("*"):
        if cached.name not in wanted:
            shutil.rmtree(cached, ignore_errors=True)


def _prune(home: Home) -> None:
    for folder in home.releases.iterdir():
        if folder.name not in (home.version(), home.version("proven")):
            shutil.rmtree(folder, ignore_errors=True)


def _install(store: Store, release: Release, folder: Path) -> None:
    paths = [wheel.within(store.cache) for wheel in release.own_wheels()]
    for wheel, path in zip(release.own_wheels(), paths, strict=True):
        if not wheel.is_at(path):
            raise InputError(Text(f"{wheel.name} is damaged on the card", f"存储卡上的 {wheel.name} 已损坏"))
    # Compiled files add about half. A Debian package is copied and unpacked, and the one that it replaces is saved.
    for_root = 6 * sum(file.size for file in _system_trial.parts(release))
    need_room(folder.parent, sum(map(unpacked_size, paths)) * 3 // 2 + for_root)
    # The GPIO library comes from the system's packages.
    venv.create(folder, system_site_packages=True, symlinks=True)
    running = folder.with_name(Home().version())
    new = [
        str(wheel.within(store.cache))
        for wheel in release.own_wheels()
        if not _reusing.link(wheel, running, folder)
    ]
    commands.run(
        Text("the release could not be installed", "无法安装新版本"),
        *(
            sys.executable,
            "-m",
            "pip",
            "--python",
            str(folder / "bin" / "python"),
            "--isolated",
            "install",
            "-q",
        ),
        *("--no-index", "--no-deps", "--no-cache-dir", "--ignore-installed", *new),
        patience_s=3600,
    )
    _reusing.note_hashes(folder)
    os.sync()


def _test(data: Path, folder: Path, version: str) -> None:
    failed, program = (
        Text("the new release failed its self-test", "新版本未通过自检"),
        str(folder / "bin/calcart"),
    )
    if (name := commands.run(failed, program, "--version", patience_s=120).strip()) != f"calcart {version}":
        raise InputError(failed + Text(f": it calls itself {name}", f"：其版本为 {name}"))
    # Prefer real records. Skip any that is already damaged, or it would block every update.
    seals = sorted(data.glob(f"{RUNS}/*/{SEAL}"), key=lambda seal: (seal.parent.name[0].isdigit(), seal))
    records = [str(seal.parent) for seal in seals[-RECENT_RECORDS:] if not verify(seal.parent).problems]
    commands.run(failed, program, "update", "selftest", *records, patience_s=1800)


def _start(units: list[str]) -> None:
    try:
        _systemctl("start", *units)
    except TransferError as error:
        down = [unit for unit in units if not _life(unit)] or units
        detail = _detail(str(error).removeprefix((_NO_CONTROL + COLON).en))
        raise _unhealthy(down, Text(" did not start", "无法启动") + detail) from None


def _watch(data: Path, units: list[str]) -> None:
    first, deadline = [_life(unit) for unit in units], time.monotonic() + SETTLE_S
    while True:
        over = time.monotonic() >= deadline
        if down := [unit for unit, life in zip(units, first, strict=True) if not life or _life(unit) != life]:
            raise _unhealthy(down, Text(" did not keep running", "未能持续运行"))
        _ask_station(data)
        if over:
            return
        time.sleep(min(SETTLE_S, 3))


def _ask_station(data: Path) -> None:
    silent = Text(" did not answer", "无应答")
    if not (client := Client.find(data)):
        raise _unhealthy([STATION], silent)
    try:
        with client:
            client.state()
    except (InstrumentError, OSError) as error:
        raise _unhealthy([STATION], silent + _detail(str(error))) from None


def _go_back(data: Path, home: Home) -> None:
    _system_trial.wait_until_settled()
    if home.version() != home.version("proven"):
        while is_running(data):
            time.sleep(0.5)
        with contextlib.suppress(InputError):
            _systemctl("stop", SCREEN, SYNC, STATION)
        with contextlib.suppress(OSError):
            safeguard.put_back(data)
        home.point("current", home.version("proven"))
        _prune(home)
        # Try again, as a full card has room only now.
        with contextlib.suppress(OSError):
            safeguard.put_back(data)
    _prune(home)
    _systemctl("--no-block", "start", STATION, SCREEN, SYNC)
