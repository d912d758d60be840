"""The command as a process of its own."""

import subprocess
import time

from app.records.record import read_run
from tests.support import COMMAND


def start(*arguments, **options):
    options = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
        "text": True,
    } | options
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **options)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.003)
    return found


def journal_in(data):
    return wait_for(lambda: next(data.glob("runs/[!.]*/journal.jsonl"), None))


def run_of(journal):
    return read_run(journal.parent)[1]
