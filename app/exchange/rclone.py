"""The laboratory's server, through Debian's rclone (1.60 or later). Only the cart's user can read its password."""

import configparser
import contextlib
import hashlib
import os
import re
import shutil
import subprocess
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

from app.exchange import _rclone_errors as errors
from app.system import _checked as checked
from app.system import commands
from procedures.errors import InputError, TransferError
from procedures.text import COLON, Text

SYNC = "sync"
TARGET_FORMAT = "1"
_NOT_FOUND = 3
_NAMES_AT_ONCE = 32
# Marks a folder as a target. An unmounted share leaves an empty folder, which must not receive records.
_MARKER = "calcart-sync.txt"
# The caller does the retrying, with its own back-off.
_FLAGS = (
    "--retries=1",
    "--low-level-retries=2",
    "--contimeout=15s",
    "--timeout=60s",
    "--transfers=2",
    "--checkers=2",
    "--log-level=ERROR",
    "--ask-password=false",
)
_ENVIRONMENT = {
    # From 1.63 on, rclone would upload under another name and rename, which needs the right to delete.
    # As variables, these options are ignored by a version that lacks them.
    "RCLONE_INPLACE": "true",
    "RCLONE_NO_UPDATE_DIR_MODTIME": "true",
    "AWS_EC2_METADATA_DISABLED": "true",
}
# These clouds take a bucket only as part of the host's name, which rclone knows by their provider.
_PROVIDERS = {
    "aliyuncs.com": "Alibaba",
    "myqcloud.com": "TencentCOS",
    "myhuaweicloud.com": "HuaweiOBS",
    "amazonaws.com": "AWS",
}


@dataclass(frozen=True)
class Target:
    url: str
    user: str
    endpoint: str = ""  # S3's
    region: str = ""
    addressing: str = ""  # where S3's bucket is named: "host" or "path"; else as its cloud is known to want

    @property
    def key(self) -> str:
        return hashlib.sha256(f"{self.endpoint} {self.url}".encode()).hexdigest()[:16]

    @property
    def _folder(self) -> Path | None:
        """A folder of this computer, such as a mounted share."""
        path = unquote(self.url[7:]) if self.url.startswith("file:///") else self.url
        return Path(path) if path.startswith("/") and path.isprintable() else None

    def options(self) -> tuple[dict[str, str], str]:
        """rclone's options, and the path on the server."""
        if self._folder:
            return {"type": "local"}, str(self._folder)
        said = self.url + self.user + self.endpoint + self.region
        try:
            url, endpoint = urlsplit(self.url), urlsplit(self.endpoint)
            port, path = url.port, unquote(url.path).strip("/")
        except ValueError:
            raise InputError(_FORMS) from None
        if url.username or endpoint.username:
            raise InputError(
                Text("leave the user and the password out of the address", "地址中不要包含用户名和密码")
            )
        if (
            not url.hostname
            or not (said + path).isprintable()
            or re.search(r'["`]|%\(', said)
            or url.query
            or url.fragment
        ):
            raise InputError(_FORMS)
        if url.scheme == "s3":
            if self.endpoint and endpoint.scheme not in ("http", "https"):
                raise InputError(Text("the endpoint begins with https://", "服务地址应以 https:// 开头"))
            host = endpoint.hostname or "amazonaws.com"
            provider = next((name for domain, name in _PROVIDERS.items() if host.endswith(domain)), "Other")
            if self.addressing not in ("", "host", "path"):
                raise InputError(Text("the addressing is host or path", "寻址方式应为 host 或 path"))
            options = {
                "type": "s3",
                # For a provider that it knows, rclone would overrule the addressing.
                "provider": "Other" if self.addressing == "path" else provider,
                "force_path_style": "false" if self.addressing == "host" else "",
                "endpoint": self.endpoint,
                "region": self.region,
                "access_key_id": self.user,
                "no_check_bucket": "true",
            }
            return options, f"{url.netloc}/{path}".strip("/")
        if url.scheme in ("http", "https"):
            return {"type": "webdav", "url": self.url, "user": self.user}, ""
        options = {"type": url.scheme, "host": url.hostname, "user": self.user} | (
            {"port": str(port)} if port else {}
        )
        if url.scheme == "sftp":
            # As curl has it: /~/records lies in the user's home. No command is ever run on the server.
            path = path[2:] if f"{path}/".startswith("~/") else f"/{path}"
            return options | {"shell_type": "none", "disable_hashcheck": "true"}, path
        if url.scheme == "smb" and path:
            domain, _, options["user"] = self.user.rpartition("\\")
            return options | {"domain": domain or "WORKGROUP"}, path
        raise InputError(_FORMS)


_FORMS = (
    Text("the address is one of ", "地址格式应为 ")
    + "s3://bucket/path, https://host/path (WebDAV), sftp://host/path, smb://host/share/path, /folder"
)


def _program(name: str, package: str) -> str:
    if found := shutil.which(name):
        return found
    raise TransferError(
        Text(
            f"sync needs Debian's package {package}: run calcart's installer, or `sudo apt install {package}`",
            f"同步需要 Debian 软件包 {package}：请运行 calcart 安装程序，或执行 `sudo apt install {package}`",
        )
    )


def binary() -> str:
    return _program("rclone", "rclone")


def _config(data: Path) -> Path:
    return data / SYNC / "rclone.conf"


def set_target(data: Path, target: Target | None, secret: str = "") -> None:
    if target is None:
        checked.remove(_config(data))
        return
    options, _ = target.options()
    if folder := target._folder:
        _mark_folder(data, folder)
    elif not secret or not secret.isprintable() or (options["type"] == "s3" and re.search(r'["`%]', secret)):
        raise InputError(
            Text(
                "the password is empty, or has a character that it cannot have", "密码为空或含有不允许的字符"
            )
        )
    if options["type"] == "s3":
        options["secret_access_key"] = secret
    elif not folder:
        options["pass"] = commands.run(errors.FAILED, binary(), "obscure", "-", given=secret).strip()
    _write(data, {"calcart": {"format": TARGET_FORMAT, **vars(target)}, "far": options})


def _mark_folder(data: Path, folder: Path) -> None:
    if not folder.is_dir():
        raise InputError(Text(f"{folder}: there is no such folder", f"{folder}：没有该文件夹"))
    if folder.resolve().is_relative_to(data.resolve()):
        raise InputError(Text(f"{folder} lies within the data folder", f"{folder} 位于数据文件夹之内"))
    if not (folder / _MARKER).exists():
        (folder / _MARKER).write_text("calcart syncs to this folder only while this file is in it.\n")


_Sections = dict[str, dict[str, str]]


def _encode(sections: _Sections) -> bytes:
    lines = [
        line
        for name, keys in sections.items()
        for line in (f"[{name}]", *(f"{k} = {v}" for k, v in keys.items() if v))
    ]
    return "\n".join([*lines, ""]).encode()


def _write(data: Path, sections: _Sections) -> None:
    checked.write(_config(data), _encode(sections), secret=True)


def _parse(content: bytes) -> _Sections:
    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read_string(content.decode())
    except configparser.Error:
        # Hide the parser's message, which would quote a line that may hold the secret.
        raise ValueError from None
    sections = {name: dict(parser[name]) for name in ("calcart", "far")}
    if not (
        sections["calcart"]["format"].isdigit() and sections["calcart"]["url"] and sections["far"]["type"]
    ):
        raise ValueError
    return sections


def _read(data: Path) -> _Sections | None:
    remedy = Text("set the sync target again", "请重新设置同步目标")
    return checked.read(_config(data), _parse, removable=True, remedy=remedy)


def get_target(data: Path) -> Target | None:
    if (sections := _read(data)) is None:
        return None
    own = sections["calcart"]
    if own["format"] != TARGET_FORMAT:
        raise checked.newer(_config(data))
    return Target(*(own.get(name, "") for name in ("url", "user", "endpoint", "region", "addressing")))


@contextlib.contextmanager
def _in_memory(content: bytes) -> Iterator[int]:
    """A file that a child opens as /dev/fd/N, and that is never on the card."""
    with os.fdopen(os.memfd_create("calcart"), "wb") as file:
        file.write(content)
        file.flush()
        yield file.fileno()


class Far:
    """The server. This can list, read and add, and has no way to replace or delete."""

    def __init__(self, data: Path, target: Target, stop: threading.Event | None = None) -> None:
        self._data, self._stop = data, stop or threading.Event()
        _, self._top = target.options()

    def _at(self, path: str) -> str:
        return "far:" + (f"{self._top.rstrip('/')}/{path}" if self._top else path)

    def names(self, path: str) -> list[str]:
        return self._run("lsf", self._at(path)).splitlines()

    def hashes(self, path: str, names: Sequence[str] = ()) -> dict[str, str]:
        """Hashes the named files, or all, by reading them back: servers' own checksums differ or are absent."""
        chosen = ["--files-from-raw=-"] if names else []
        listed = self._run("hashsum", "sha256", "--download", *chosen, self._at(path), given="\n".join(names))
        return {line[66:]: line[:64] for line in listed.splitlines()}

    def _hashes_of_few(self, path: str, names: Sequence[str]) -> dict[str, str]:
        """As `hashes`, without listing their folders."""
        listed = self._each(names, "hashsum", "sha256", "--download", self._at(path))
        return {line[66:]: line[:64] for line in listed.splitlines()}

    def add(self, folder: Path, names: Sequence[str], path: str) -> None:
        self._add(folder, names, path)

    def _add_few(self, folder: Path, names: Sequence[str], path: str) -> None:
        """One after the other, and without listing their folders."""
        self._add(folder, names, path, "--no-traverse", "--transfers=1", "--check-first", "--order-by=name")

    def _add(self, folder: Path, names: Sequence[str], path: str, *options: str) -> None:
        copy = (
            "copy",
            "--ignore-existing",
            "--files-from-raw=-",
            *options,
            str(folder.absolute()),
            self._at(path),
        )
        try:
            try:
                self._run(*copy, given="\n".join(names), must_exist=True)
            except errors.NoParentError:
                self._make_parents(path, names, 1)
                self._run(*copy, given="\n".join(names), must_exist=True)
        except errors.DeniedError as error:
            # This raises if the account may not read either.
            self.names("")
            raise TransferError(errors.READ_ONLY + COLON + error.detail) from None

    def _make_parents(self, path: str, names: Sequence[str], skip: int) -> None:
        for parent in sorted({one for name in names for one in PurePosixPath(path, name).parents[skip:-1]}):
            self._run("mkdir", self._at(str(parent)), must_exist=True)

    def fetch(self, path: str, to: Path) -> None:
        self._run("copyto", self._at(path), str(to.absolute()), must_exist=True)

    def _fetch_many(self, path: str, names: Sequence[str], to: Path) -> None:
        """Fetches those of the files that exist."""
        self._run("copy", "--files-from-raw=-", self._at(path), str(to.absolute()), given="\n".join(names))

    def _fetch_few(self, path: str, names: Sequence[str], to: Path) -> None:
        """As `_fetch_many`, without listing their folders."""
        self._each(names, "copy", self._at(path), str(to.absolute()))

    def _each(self, names: Sequence[str], *arguments: str, tell_parent: bool = False) -> str:
        """Asks for each file by its name.

        rclone 1.60 hangs if such requests fail and there are more than twice as many names as checkers.
        """
        said = ""
        for first in range(0, len(names), _NAMES_AT_ONCE):
            some = names[first : first + _NAMES_AT_ONCE]
            options = "--no-traverse", "--files-from-raw=-", f"--checkers={len(some) // 2 + 1}"
            said += self._run(*options, *arguments, given="\n".join(some), tell_parent=tell_parent)
        return said

    def _present(self, path: str, names: Sequence[str]) -> dict[str, str]:
        """The time and size of the files that exist. Each is asked for by name, as a listing grows with the folder."""
        command = "lsf", "--recursive", "--files-only", "--format=pts", self._at(path)
        try:
            listed = self._each(names, *command, tell_parent=True)
        except errors.NoParentError:
            # Such a server fails the whole request if one folder is missing, so find that folder and create it.
            folders = sorted({str(PurePosixPath(name).parent) for name in names})
            if len(folders) == 1:
                self._make_parents(path, names, 0)
                return {}
            parts = ([name for name in names if name.startswith(f"{folder}/")] for folder in folders)
            return {name: seen for part in parts for name, seen in self._present(path, part).items()}
        return {line.partition(";")[0]: line.partition(";")[2] for line in listed.splitlines()}

    def _known_hosts(self, sections: _Sections) -> bytes:
        """Stores an SFTP server's keys at the first connection. Every later one must find the same keys."""
        far = sections["far"]
        host, port = far["host"], far.get("port", "22")
        if "host_keys" not in far:
            scan = _program("ssh-keyscan", "openssh-client"), "-T", "15", "-p", port, "--", host
            found = commands.run(errors.UNREACHABLE, *scan, patience_s=90)
            keys = re.findall(r"^[^#\s]+ (\S+ \S+)$", found, re.MULTILINE)
            if not keys:
                raise TransferError(errors.UNREACHABLE)
            # In the form in which release 0.1 kept them
            far["host_keys"] = ",".join(keys)
            _write(self._data, sections)
        keys = [key.strip(' "') for key in far.pop("host_keys").split(",")]
        return "".join(f"[{host}]:{port} {key}\n" for key in keys).encode()

    def _run(
        self, *arguments: str, given: str = "", must_exist: bool = False, tell_parent: bool = False
    ) -> str:
        program = binary()
        if (sections := _read(self._data)) is None:
            raise TransferError(errors.NO_TARGET)
        far = sections["far"]
        with _in_memory(self._known_hosts(sections) if far["type"] == "sftp" else b"") as hosts:
            if far["type"] == "sftp":
                far["known_hosts_file"] = f"/dev/fd/{hosts}"
            with _in_memory(_encode({"far": far})) as config:
                command = [program, f"--config=/dev/fd/{config}", *_FLAGS, *arguments]
                status, out, said = self._wait_for(command, given, (hosts, config))
        if status == 0 or (status == _NOT_FOUND and not must_exist):
            return out
        for secret in filter(None, (far.get("pass"), far.get("secret_access_key"))):
            said = said.replace(secret, "…")
        error = errors.explained(said)
        # The target's own folder must be there, or its address is wrong.
        may_lack = not (must_exist or tell_parent) and arguments[-1] != self._at("")
        if isinstance(error, errors.NoParentError) and may_lack:
            return ""
        raise error

    def _wait_for(self, command: list[str], given: str, files: tuple[int, ...]) -> tuple[int, str, str]:
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("RCLONE_", "AWS_"))}
        pipe = subprocess.PIPE
        unsent: str | None = given
        with subprocess.Popen(
            command,
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            pass_fds=files,
            env=inherited | _ENVIRONMENT,
            encoding="utf-8",
            errors="replace",
        ) as process:
            os.setpriority(os.PRIO_PROCESS, process.pid, 19)
            while not self._stop.is_set():
                try:
                    out, said = process.communicate(unsent, timeout=0.5)
                    return process.returncode, out, said
                except subprocess.TimeoutExpired:
                    unsent = None
            process.kill()
        raise TransferError(Text("sync was stopped", "同步已停止"))
