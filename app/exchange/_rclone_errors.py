"""Turns rclone's last error into a message for the user."""

import re

from procedures.errors import TransferError
from procedures.text import COLON, Text

FAILED = Text("sync failed", "同步失败")
NO_TARGET = Text("no sync target is set", "尚未设置同步目标")
UNREACHABLE = Text("the server cannot be reached", "无法连接服务器")
NOT_KEPT = Text("the server does not keep what it is sent", "服务器未保存所发送的文件")
READ_ONLY = Text(
    "the share is read-only for this account; ask its administrator for the right to write",
    "此账户对该共享文件夹只有读取权限，请联系其管理员开通写入权限",
)
_WRONG_LOGIN = Text("the server refuses the user name or password", "服务器拒绝了用户名或密码")
_NO_PARENT = Text(
    "the server has no such folder; make it there, or correct the address",
    "服务器上没有该文件夹；请在服务器上新建，或更正地址",
)
_WEB_PAGE = Text(
    "the address answers with a web page, and not as WebDAV; correct it, or sign in to the network first",
    "该地址返回的是网页而非 WebDAV 服务；请更正地址，或先完成上网认证",
)
_CAUSES = (
    (
        r"host ?key|knownhosts",
        Text(
            "the server's key is not the one that it had; if that is meant, set the target again",
            "服务器密钥已改变；如确属正常，请重新设置同步目标",
        ),
    ),
    (
        r"x509|tls:",
        Text(
            "the server's certificate is not accepted; is the clock right?", "服务器证书无效，请检查系统时钟"
        ),
    ),
    (
        r"TooSkewed",
        Text("the server refuses this cart's time; set the clock", "本机时间与服务器相差过大，请校对时钟"),
    ),
    (
        r"SecondLevelDomainForbidden|PathStyleDomainForbidden|InvalidPathAccess|virtual.?host",
        Text(
            "this cloud wants the bucket in the host's name; set the target again, with that addressing",
            "此云服务要求在域名中指定存储桶；请重新设置同步目标并选择该寻址方式",
        ),
    ),
    (r"\b507\b|no.space|quota", Text("the server is full", "服务器空间不足")),
    (
        r"\b40[13]\b|unauthori|authenticat|logon|access.?denied|InvalidAccessKey|SignatureDoesNot|permission.denied",
        _WRONG_LOGIN,
    ),
    (r"\b409 Conflict|AncestorsNotFound", _NO_PARENT),
    # A page that happens to be XML passes for an empty folder, in which an upload is then not found.
    (r"XML.syntax|expected.element|Failed.to.copy.*object.not.found", _WEB_PAGE),
    (
        r"refused|no such host|unreachable|timeout|no route|reset|EOF|broken pipe|connection lost|closed",
        UNREACHABLE,
    ),
)
# Besides a refused login, these too are a server's ways to refuse writing.
_NO_WRITING = r"\b405\b|read.?only|write.?protected"


class NoParentError(TransferError):
    """Some WebDAV servers answer 409, and not 404, for a path whose parent folder is missing."""


class DeniedError(TransferError):
    def __init__(self, cause: Text, detail: str) -> None:
        super().__init__(cause + COLON + detail)
        self.detail = detail


def explained(said: str) -> TransferError:
    # A server's answer may follow on further lines.
    last = re.split(r"(?m)^[\d/]+ [\d:]+ (?:[A-Z]+ ?: )?", said.strip())[-1]
    detail = " ".join(last.split())[:300]
    # Ports, paths and record ids have digits that could pass for a status code.
    words = re.sub(r"\S*://\S+|\d+\.\d+\.\d+\.\d+:\d+|\d{8}-\d{6}-\S+", "", said)
    cause = next((text for pattern, text in _CAUSES if re.search(pattern, words, re.IGNORECASE)), FAILED)
    if cause == _WRONG_LOGIN or re.search(_NO_WRITING, words, re.IGNORECASE):
        return DeniedError(cause, detail)
    return (NoParentError if cause == _NO_PARENT else TransferError)(cause + COLON + detail)
