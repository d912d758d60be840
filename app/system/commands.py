"""Runs the system's programs. polkit lets the cart's user do a few privileged things through them."""

import os
import subprocess

from procedures.errors import TransferError
from procedures.text import COLON, Text


def run(failure: Text, *command: str, given: str = "", patience_s: float = 30) -> str:
    try:
        done = subprocess.run(
            command,
            input=given,
            capture_output=True,
            timeout=patience_s,
            encoding="utf-8",
            errors="replace",
            # Fix the locale, as the output is parsed.
            env=os.environ | {"LC_ALL": "C.UTF-8", "LANGUAGE": ""},
        )
    except OSError:
        cause = Text(f"{command[0]} is not installed", f"未安装 {command[0]}")
        raise TransferError(failure + COLON + cause) from None
    except subprocess.TimeoutExpired:
        raise TransferError(failure + COLON + Text("it took too long", "操作超时")) from None
    if done.returncode:
        said = done.stderr.strip()[-400:] or f"status {done.returncode}"
        raise TransferError(failure + COLON + said)
    return done.stdout
