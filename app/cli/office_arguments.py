"""The commands for the registry, for records, and for taking records away."""

import argparse
from collections.abc import Callable
from pathlib import Path

from app.cli import _assurance_arguments as assurance
from app.cli import _handover_arguments as handover
from app.cli import _office_arguments as office
from app.cli.parsing import Commands, between

KINDS = (
    "laboratory, person, customer, item, standard, meter, source, interrogator, hygrometer, ice_point, template "
    "or check_plan"
)
STATES = (
    "unfinished",
    "draft",
    "submitted",
    "checked",
    "approved",
    "issued",
    "amended",
    "withdrawn",
    "damaged",
)

_Add = Callable[..., object]


def _by(add: _Add, required: bool = False) -> None:
    add(
        "--by",
        required=required,
        metavar="PERSON",
        help="whose PIN is then asked for, or read from standard input",
    )


def _record(add: _Add) -> None:
    add("record", metavar="RECORD", help="its id, its number or its folder")


def add_to(command: Commands) -> None:
    _registry(command.group("registry", "keep the laboratory, people, customers, items and equipment")[0])
    _records(
        *command.group(
            "records", "list, confirm, correct and issue records", action="records:search", words=[]
        )
    )
    _keys(
        command.group(
            "keys", "show and choose the signing key, and whose keys are trusted", action="keys:show"
        )[0]
    )
    _transfers(command)
    office.add_to(command)
    assurance.checks(command)
    handover.add_printing(command)

    add = command("audit", "_oversight:audit_log", "show who changed PINs, keys, trust and the clock")
    add(
        "--export",
        type=Path,
        metavar="FILE",
        help=".xlsx, .csv or .tsv; or .jsonl for the chained lines themselves",
    )
    _by(add)

    add = command("verify", "keys:verify", "check a record's chain and signature, and recompute its results")
    add("path", type=Path, metavar="PATH", help="its folder, or one of its PDFs")
    add(
        "--trust",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a signer's or an authority's certificate",
    )
    add(
        "--tree",
        type=Path,
        metavar="DIR",
        help="a synced tree or an export, in which to look for a withdrawal",
    )
    add("--require-trusted", action="store_true", help="fail unless the signer's key is a trusted one")


def _registry(command: Commands) -> None:
    def of_kind(name: str, function: str, purpose: str, **defaults: object) -> _Add:
        add = command(name, f"registry:{function}", purpose, False, **defaults)
        add("kind", metavar="KIND", help=KINDS)
        return add

    add = of_kind("list", "listing", "list the entries of a kind")
    add("--retired", action="store_true", help="those that are no longer in use")
    of_kind("show", "show", "show an entry with its history")("id", nargs="?", metavar="ID")
    add = of_kind("set", "change", "add an entry, or change some of its fields")
    add("fields", nargs="*", metavar="ID KEY=VALUE", help="the laboratory has no id; KEY= takes a field out")
    add(
        "--from",
        dest="file",
        type=Path,
        metavar="FILE",
        help="the fields as TOML; for a template, a job file",
    )
    _by(add)
    for name, purpose in (
        ("retire", "take an entry out of use"),
        ("reinstate", "bring a retired entry back"),
    ):
        add = of_kind(name, "retire", purpose, retired=name == "retire")
        add("id", metavar="ID")
        _by(add)
    add = of_kind("import", "bring_in", "add and change entries from a spreadsheet, all or none")
    add("file", type=Path, metavar="FILE", help="xlsx, xls, ods, CSV or TSV, up to 10 MB and 20,000 rows")
    _by(add)
    of_kind("export", "send_out", "write a list as a spreadsheet")(
        "file", type=Path, metavar="FILE", help=".xlsx, .csv or .tsv"
    )
    add = command("adopt", "registry:_adopt", "take a fitted probe or a source's field from an issued record")
    add("record", metavar="RECORD", help="its id or its number")
    add("fields", nargs="*", metavar="KEY=VALUE", help="more of the entry, such as drift=0.02")
    add("--device", metavar="SERIAL", help="which, where the record has several fitted probes")
    _by(add)
    add = command("pin", "registry:pin", "set a person's PIN")
    add("person", metavar="PERSON")
    add("--by", metavar="PERSON", help="an administrator; else the person's own old PIN is asked for")
    add = command(
        "history", "registry:history", "show an item's errors over its calibrations, and when it is due"
    )
    add("item", metavar="ITEM")
    add("--simulated", action="store_true", help="its simulated records in place of its real ones")
    add = command("due", "registry:due", "list the certificates that expire and the items that are due")
    add("--days", type=between(int, 0, 36500), metavar="N", help="ahead; else the laboratory's warn_days")
    assurance.export(add)


def _filters(add: _Add, **defaults: object) -> None:
    def default(name: str) -> object:
        return defaults.get(name, argparse.SUPPRESS)

    add(
        "--tree",
        type=Path,
        default=default("tree"),
        metavar="DIR",
        help="a synced tree or an export, in place of this cart's records",
    )
    add("--state", choices=STATES, default=default("state"))
    assurance.search(add, default("person"))
    add("--limit", type=between(int, 1, 10**6), default=default("limit"), metavar="N", help="50 if left out")


def _records(command: Commands, add: _Add) -> None:
    _filters(add, tree=None, state=None, limit=50, person=None)
    assurance.recall(command)
    office.add_to_records(command)
    for name in ("list", "search"):
        add = command(name, "records:search", "list the newest records that hold all these words")
        add("words", nargs="*", metavar="WORD", help="any part of a number, customer, model, serial or date")
        _filters(add)
    add = command("show", "records:show", "show a record's results, confirmations and corrections")
    _record(add)
    add("--readings", action="store_true", help="its readings, with the numbers that a correction names")
    add("--tree", type=Path, default=argparse.SUPPRESS, metavar="DIR")
    for name, duty in (("submit", "calibrator"), ("check", "checker"), ("approve", "approver")):
        add = command(name, "records:confirm", f"confirm a record as its {duty}", False, duty=duty)
        _record(add)
        _by(add, required=True)
    _record(command("issue", "records:issue", "number, sign and seal an approved record"))
    add = command("correct", "records:correct", "correct a draft, keeping the old value")
    _record(add)
    add(
        "what",
        metavar="WHAT",
        help="a reading's number, a field such as device.block.serial, reason, or answer:KEY",
    )
    add("value", metavar="VALUE")
    add("--reason", required=True, metavar="TEXT")
    _by(add, required=True)
    for name, function, purpose in (
        ("amend", "reopen", "begin a record that replaces an issued one"),
        ("withdraw", "reopen", "begin a record that withdraws an issued one"),
        ("return", "_return_draft", "clear a draft's confirmations, so that they are given again"),
        ("give-up", "give_up", "close an interrupted run for good, keeping its readings"),
    ):
        add = command(
            name,
            f"records:{function}",
            purpose,
            False,
            purpose_of_record={"amend": "amendment"}.get(name, "withdrawal"),
        )
        _record(add)
        if function == "reopen":
            add(
                "--only",
                action="append",
                default=[],
                metavar="ITEM",
                help="one certificate of a batch, by its last two digits or serial; so does NUMBER-02 as RECORD",
            )
        add("--reason", required=True, metavar="TEXT")
        _by(add, required=True)
    for name, change, purpose in (
        ("add-point", "add", "add a point to a draft or an interrupted run"),
        ("drop-point", "drop", "leave a point out of a draft or an interrupted run"),
        ("take-skipped", "take", "open a draft again for the sets that were skipped"),
    ):
        add = command(name, "_points:replan", purpose, False, change=change)
        _record(add)
        add(
            "celsius",
            nargs="?" if change == "take" else None,
            type=between(float, -273, 3500),
            metavar="CELSIUS",
        )
        add("--reason", required=change == "drop", default="", metavar="TEXT")
        add("--check", action="store_true", help="only say what it would cost")
        _by(add)
    add = command("attach", "records:_attach", "keep a scan, a photograph or another file with a draft")
    _record(add)
    add("file", type=Path, metavar="FILE", help="up to 20 MB; a record takes 50")
    add("--note", default="", metavar="TEXT", help="what it shows; the raw record prints it")
    _by(add, required=True)
    add = command("detach", "records:_detach", "delete a draft's attachment")
    _record(add)
    add("name", metavar="NAME", help="as `records show` lists it")
    add("--reason", required=True, metavar="TEXT")
    _by(add, required=True)
    add = command(
        "affected", "_oversight:affected", "list the certificates that the newest arithmetic would change"
    )
    add("--tree", type=Path, default=argparse.SUPPRESS, metavar="DIR")
    add = command("table", "records:table", "write a record's results and readings as a spreadsheet")
    _record(add)
    add("file", type=Path, metavar="FILE", help=".xlsx has both; .csv and .tsv have the results")
    add("--readings", action="store_true", help="the readings, in a .csv or .tsv")
    add("--tree", type=Path, default=argparse.SUPPRESS, metavar="DIR")
    handover.add_results(command, STATES[:-1])
    command("reindex", "records:reindex", "build the index anew from the records")


def _keys(command: Commands) -> None:
    command("export", "keys:export", "write the signing key's certificate, for others to trust")(
        "file", type=Path, metavar="FILE"
    )
    add = command("import", "keys:take", "sign with the laboratory's PKCS#12 from now on")
    add("file", type=Path, metavar="FILE", help="its passphrase is asked for, or read from standard input")
    add("--protect", action="store_true", help="keep it under a new passphrase, which each issue asks for")
    _by(add)
    add = command(
        "protect", "keys:_protect", "set or change the passphrase that the laboratory's key is kept under"
    )
    add("--off", action="store_true", help="keep it without one")
    _by(add)
    _by(command("own", "keys:own", "sign with the cart's own key again, and delete the laboratory's"))
    add = command("trust", "keys:trust", "trust another cart's or an authority's certificate")
    add("file", type=Path, metavar="FILE", help="PEM or DER")
    _by(add)
    add = command("distrust", "keys:distrust", "stop trusting a certificate")
    add("fingerprint", metavar="FINGERPRINT", help="its first 8 or more digits")
    _by(add)


def _transfers(command: Commands) -> None:
    add = command("export", "transfers:export", "write issued records to a USB stick")
    add("records", nargs="*", metavar="RECORD")
    add("--customer", metavar="NAME", help="all of this customer's, by id or whole name")
    add("--all", action="store_true", help="every customer's, for the laboratory's own archive")
    add(
        "--certificates",
        action="store_true",
        help="the certificates that stand, without their records; NUMBER-02 is then that one alone",
    )
    add("--to", type=Path, metavar="DIR", help="a folder in place of the stick")
    add("--stick", metavar="NAME", help="its device or label, where there are several")

    add = command(
        "import", "transfers:bring_in", "copy jobs, sheets and traces from a USB stick into the inbox"
    )
    add("only", nargs="?", metavar="PATH", help="one file or folder on the stick")
    add("--from", dest="folder", type=Path, metavar="DIR", help="a folder in place of the stick")
    add("--stick", metavar="NAME", help="its device or label, where there are several")

    sync, add = command.group(
        "sync", "send issued records to the laboratory's server", action="transfers:sync"
    )
    add("--watch", action="store_true", help="stay, and sync whenever a network or a record appears")
    add("--again", action="store_true", help="also read back the records that were sent before")
    sync("status", "transfers:status", "show the target, what is waiting, and how the last try went")
    add = sync(
        "set",
        "transfers:set_target",
        "set the target; its password is asked for, or read from standard input",
    )
    add(
        "url",
        metavar="URL",
        help="s3://bucket/path, https://host/path (WebDAV), sftp://host/path, smb://host/share/path or /folder",
    )
    add("--user", default="", metavar="NAME", help="for S3, the access key's id; a folder needs none")
    add("--endpoint", default="", metavar="URL", help="of an S3 service other than Amazon's")
    add("--region", default="", metavar="NAME")
    add(
        "--addressing",
        choices=("host", "path"),
        default="",
        help="where S3's bucket is named; else automatic",
    )
    _by(add)
    _by(sync("off", "transfers:set_target", "forget the target", False, url=None))
