import contextlib
import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from app.cli.main import main
from app.registry import pins
from hal.sim.server import Server

pytest.register_assert_rewrite("tests.support", "tests.office")
from tests.office import Office  # noqa: E402
from tests.processes import start  # noqa: E402
from tests.support import QUICK_PIN_COST, Cart  # noqa: E402

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture
def shared():
    """Outside data, which is not part of the project."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"the outside data ../shared/{name} is absent")
        return SHARED / name

    return find


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("CALCART_DATA", str(tmp_path / "data"))
    # No test may reach this computer's own printers.
    monkeypatch.setenv("CUPS_SERVER", str(tmp_path / "no-cups.sock"))
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    return tmp_path / "data"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def calcart(capfd):
    def call(*arguments):
        capfd.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as ended:
            status = ended.code
        return Outcome(status, *capfd.readouterr())

    return call


@pytest.fixture
def office(data, calcart, monkeypatch):
    monkeypatch.setattr(pins, "COST", QUICK_PIN_COST)
    return Office(data, calcart)


@pytest.fixture
def cart(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(
            Cart(tmp_path / "runs", *arguments, **options)
        )


@pytest.fixture
def stick(tmp_path):
    """An empty folder in place of a USB stick."""
    (tmp_path / "stick").mkdir()
    return tmp_path / "stick"


@pytest.fixture
def simulators():
    process = start("sim", "--speed", 400, "--json")
    try:
        listed = json.loads(process.stdout.readline())
        yield {one["profile"]: one["port"] for one in reversed(listed["instruments"])}
    finally:
        process.terminate()
        process.communicate()
    assert process.returncode == 0


@pytest.fixture
def server():
    with contextlib.closing(Server()) as running:
        yield running
