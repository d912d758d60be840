"""Whatever befalls an update, the cart works afterwards and has its records."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from app.records import numbers
from app.records.manifest import hashes
from app.system import _checked as checked
from app.ui.models.appliance import update_status
from app.update import _reusing, client, selftest, switching
from procedures.errors import TransferError

KILLED = """
import os, pathlib, signal, sys
from app.update import safeguard
from app.system import update_state
from app.update import switching

owners = {"switching": switching, "safeguard": safeguard, "Home": update_state.Home, "Store": update_state.Store}
owner, name, nth = owners[sys.argv[1]], sys.argv[2], int(sys.argv[3])
step, calls = getattr(owner, name), []

def fatal(*arguments):
    calls.append(step(*arguments))
    if len(calls) == nth:
        os.kill(os.getpid(), signal.SIGKILL)

setattr(owner, name, fatal)
switching.SETTLE_S = 0
switching.apply(pathlib.Path(os.environ["CALCART_DATA"]))
"""


def test_two_updates(installed, data, calcart, tmp_path):
    good, damaged = installed.office.issue(), installed.office.issue()
    (damaged / "results.json").write_text("{}")
    before = hashes(data / "runs")
    installed.publish("1.1.0", selftest=f"open({str(tmp_path / 'tested')!r}, 'w').write(sys.argv[-1])")
    assert installed.update().event == "updated"
    installed.assert_runs("1.1.0")
    assert (tmp_path / "tested").read_text() == str(good)
    installed.publish("1.2.0")
    assert client.check(data).size < 10_000
    installed.consent()
    assert calcart("update", "apply").status == 0
    installed.assert_runs("1.2.0")
    assert [name for name, _ in installed.web.asked].count("bulk-1-py3-none-any.whl") == 1
    assert sorted(folder.name for folder in installed.home.releases.iterdir()) == ["1.1.0", "1.2.0"]
    assert client.status(data).log[-1].endswith("1.1.0 → 1.2.0 updated (root)")
    # The unchanged wheel's files are shared, unless one of them is damaged.
    (compiled,) = (installed.home.releases / "1.2.0").rglob("bulk.*.pyc")
    assert compiled.stat().st_nlink == 2
    compiled.write_bytes(compiled.read_bytes()[:-1])
    bulk = installed.publish("1.3.0").own_wheels()[1]
    assert not _reusing.link(bulk, installed.home.releases / "1.2.0", tmp_path / "next")
    installed.repository.withdraw("stable")
    assert (hashes(data / "runs"), switching.apply(data), client.check(data)) == (before, None, None)


@pytest.mark.parametrize(
    ("fault", "event", "why", "chinese"),
    [
        ({"files": {"../../../../../left": ""}}, "failed", "leaves its folder", "含有越出目录的路径"),
        ({"selftest": "sys.exit('a wrong number')"}, "failed", "a wrong number", "新版本未通过自检"),
        (
            {"start": "raise SystemError"},
            "went-back",
            "healthy: the station did not start (detail: Job for",
            "新版本未能正常启动：工作站无法启动（详情：Job for",
        ),
        ({"asked": "os._exit(1)"}, "went-back", "has gone", "新版本未能正常启动：工作站无应答"),
    ],
)
def test_a_bad_release(installed, data, tmp_path, fault, event, why, chinese):
    installed.publish("1.1.0", **fault)
    assert installed.update().event == event
    assert why in client.status(data).problem.en
    assert chinese in update_status(data, "zh").log[-1]
    assert chinese in installed.office.calcart("update", "--lang", "zh").out
    installed.assert_runs("1.0.0")
    assert [folder.name for folder in installed.home.releases.iterdir()] == ["1.0.0"]
    assert not list(tmp_path.rglob("left"))


def test_a_screen_that_worked_must_work_again(installed, monkeypatch):
    life = switching._life

    def screen_fails(unit):
        return (
            life(unit) if unit != switching.SCREEN else "up" if installed.home.version() == "1.0.0" else None
        )

    monkeypatch.setattr(switching, "_life", screen_fails)
    installed.publish("1.1.0")
    outcome = installed.update()
    assert (outcome.event, outcome.why.zh) == ("went-back", "新版本未能正常启动：触摸屏界面未能持续运行")
    installed.assert_runs("1.0.0")


def test_going_back_undoes_a_migration_and_keeps_new_records(installed, data, monkeypatch):
    office, made = installed.office, []

    def trial(*_):
        made.append(office.issue())
        office.registry.put("customer", [{"id": "new", "name": "New", "address": "Road 2"}])
        for name in ("registry/person.json", "cart.json"):
            checked.write(data / name, checked.read(data / name, bytes).replace(b'"format":1', b'"format":2'))
        raise TransferError("it crashed")

    first = numbers.cart_id(data)
    monkeypatch.setattr(switching, "_watch", trial)
    installed.publish("1.1.0")
    assert installed.update().event == "went-back"
    installed.assert_runs("1.0.0")
    assert office.calcart("verify", made[0]).status == 0
    assert office.registry.get("customer", "new")
    assert numbers.cart_id(data) != first
    assert '"format":2' in next(data.glob("update/newer-*/registry/person.json")).read_text()


def test_a_run_that_begins_meanwhile_is_left_alone(installed, data):
    installed.publish("1.1.0", selftest="open(os.environ['CALCART_DATA'] + '/.running', 'w')")
    assert "under way" in installed.update().why.en
    assert "stop" not in (installed.home.path / "asked").read_text()
    installed.assert_runs("1.0.0")


def test_a_full_card(installed, data, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    installed.publish("1.1.0")
    installed.consent()
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**8))
        assert "too full" in switching.apply(data).why.en
        with pytest.raises(TransferError, match="too full"):
            installed.consent()
    installed.assert_runs("1.0.0")
    monkeypatch.setattr(switching.safeguard, "write_atomically", full)
    assert installed.update().why.zh.startswith("存储卡空间不足（详情：[Errno 28] No space")
    installed.assert_runs("1.0.0")


def test_a_file_system_that_really_fills(installed, data):
    if subprocess.run(["unshare", "-Urm", "true"]).returncode:
        pytest.skip("no file system can be mounted here")
    installed.publish("1.1.0")
    installed.consent()
    (small := installed.home.releases / "1.1.0").mkdir()
    script = 'mount -t tmpfs -o size=200k none "$0" && exec "$1" -m app.cli update apply'
    assert (
        subprocess.run(["unshare", "-Urm", "sh", "-c", script, small, sys.executable], timeout=120).returncode
        == 1
    )
    assert "No space left" in client.status(data).problem.en
    installed.assert_runs("1.0.0")
    assert installed.update().event == "updated"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "left"),
    [
        ("Store write 1", "1.0.0"),
        ("switching _install 1", "1.0.0"),
        ("switching _test 1", "1.0.0"),
        ("safeguard keep 1", "1.0.0"),
        ("Home point 1", "1.0.0"),
        ("switching _watch 1", "1.0.0"),
        ("Home point 2", "1.1.0"),
        ("Store log 1", "1.1.0"),
        ("safeguard put_back 1", "1.0.0"),
        ("switching _prune 2", "1.0.0"),
    ],
)
def test_a_kill_after_each_step(installed, data, step, left):
    (data / "runs/a").mkdir(parents=True)
    (data / "runs/a/journal.jsonl").write_text("readings")
    going_back = "put_back" in step or "_prune" in step
    installed.publish("1.1.0", start="raise SystemError" if going_back else "pass")
    installed.consent()
    killed = subprocess.run([sys.executable, "-c", KILLED, *step.split()], timeout=120)
    assert killed.returncode == -signal.SIGKILL
    assert (switching.apply(data).event == "updated") == (left == "1.1.0")
    installed.assert_runs(left)
    assert len(client.status(data).log) == 2
    assert (data / "runs/a/journal.jsonl").read_text() == "readings"


def test_the_self_test_finds_a_wrong_number_and_a_bad_record(office, tmp_path, monkeypatch):
    monkeypatch.setattr(selftest, "SIGNALS", [("pt100", 100, 138.51, 0.005), ("K", 1000, 41.277, 0.0005)])
    assert [problem[:4] for problem in selftest.examples(tmp_path)] == ["K at"]
    record = office.issue()
    (record / "raw-record.pdf").unlink()
    assert list(selftest.records([record])) == [f"{record.name}: raw-record.pdf is missing"]
