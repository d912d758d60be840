"""Every format that the source declares has a sample of its present version."""

import ast
import json
import re
import subprocess
import typing
import zipfile
from pathlib import Path

import pytest

from app._office import letters
from app.registry.kinds import KINDS
from procedures import _editions
from procedures import procedure as procedures
from procedures.entries import Entry
from tests.formats.samples import RELEASES

ROOT, NEWEST = Path(__file__).parents[2], RELEASES[-1]
REMAKE = (
    "Have tests/formats/make.py write a sample of it, and name that here. If the last samples are of a release "
    "that is out, raise the version first."
)

# By source file, the sample of each format that it declares. After ! comes a file within a ZIP or a PDF.
SAMPLES = {
    "app/_office/by_server.py": ["office/sync/letters-*.json"],
    "app/_office/letters.py": ["stick/calcart-office/*/*.zip!letter.json"],
    "app/_office/state.py": ["office/office/state.json"],
    "app/appliance/_shares.py": ["system/etc/calcart/shares/*.json"],
    "app/appliance/backup_file.py": ["stick/calcart-backup-*.zip!backup.json"],
    "app/certification/_affected.py": ["cart/affected.json"],
    "app/engine/_marker.py": ["cart/runs/*/unparked"],
    "app/engine/paces.py": ["cart/paces.json"],
    "app/exchange/_log_columns.py": ["cart/log-columns.json"],
    "app/exchange/_printers.py": ["cart/printing.json"],
    "app/exchange/_results_table.py": ["stick/results.json"],
    "app/exchange/rclone.py": ["office/sync/rclone.conf"],
    "app/exchange/sync.py": ["office/sync/status.json", "office/sync/quiet.json"],
    "app/instruments/_commissioning/log.py": ["cart/commissioning/*.log"],
    "app/instruments/_commissioning/outcomes.py": ["cart/commissioning/*.json"],
    "app/records/_damage.py": [None, "cart/runs/*/given-up.json"],
    "app/records/_draft_copy.py": ["cart/runs/*/._hashes.json"],
    "app/records/manifest.py": ["cart/runs/*/manifest.json"],
    "app/records/numbers.py": ["cart/cart.json"],
    "app/registry/_checks.py": ["cart/checks.json"],
    "app/registry/_followed.py": ["office-cart/office/followed.json"],
    "app/registry/store.py": ["cart/registry/*.json"],
    "app/reports/_carried.py": ["cart/runs/*/certificate.pdf!statement.json"],
    "app/reports/findings.py": ["cart/runs/*/results.json"],
    "app/system/_audit.py": ["cart/audit.jsonl", "cart/audit.json"],
    "app/system/_inherited.py": ["cart/inherited.json"],
    "app/system/alarms.py": ["cart/alarms.*"],
    "app/system/cart.py": ["cart/station.toml"],
    "app/system/release.py": ["cart/update/offer.json"],
    "app/system/_time_source.py": ["cart/clock.json"],
    "app/system/update_state.py": [
        f"cart/update/{name}" for name in ("settings.json", "consent.json", "log.jsonl")
    ],
    "app/ui/models/_queue.py": ["cart/jobs.json"],
    "app/ui/models/preferences.py": ["cart/screen.json"],
    "app/update/_system/main.py": ["system/var/lib/calcart-system/state.json", None],
    "hal/drivers/profile.py": ["cart/profiles/*.toml"],
    "procedures/entries.py": ["cart/runs/*/journal.jsonl"],
    "procedures/job.py": ["inputs/job-*.toml"],
    "procedures/metrology/budget.py": ["inputs/budget.toml"],
    "procedures/metrology/sensors.py": ["inputs/sensor.toml"],
    "systemd/calcart-settings.py": ["system/etc/calcart/shares/*.json"],
    # None needs no sample. These are caches, which are made anew if they cannot be read, as is _damage.py's first.
    "app/_office/post.py": [None],
    "app/exchange/_doubled_numbers.py": [None],
    "app/records/_briefs.py": [None],
    "app/records/index.py": [None],
    # No later release reads these: a support bundle, the list of a release's units, and main.py's note of a trial.
    "app/appliance/support.py": [None],
    "app/update/_system_building.py": [None],
}
# These store files of a kind that has no version of ours, or one that is declared elsewhere.
WITHOUT_VERSION = {
    "app/exchange/inbox.py": "users' files",
    "app/instruments/_own_profiles.py": "profiles",
    "app/records/keys.py": "PEM",
}


def declared(source):
    """The version of each format, in order: a constant named …FORMAT, or a field or key `format` with a number."""
    found = []
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Assign([ast.Tuple(names)], ast.Tuple(values)) | ast.Dict(names, values):
                pairs = zip(names, values, strict=True)
            case ast.Assign([name], value) | ast.AnnAssign(name, _, value):
                pairs = [(name, value)]
            case _:
                continue
        for name, value in pairs:
            is_format = re.fullmatch(
                r"format|\w*FORMAT", str(getattr(name, "id", getattr(name, "value", "")))
            )
            if is_format and isinstance(value, ast.Constant) and str(value.value).isdigit():
                found.append((node.lineno, int(value.value)))
    return [version for _, version in sorted(found)]


def contents(pattern, folder):
    outer, _, inner = pattern.partition("!")
    for path in NEWEST.glob(outer):
        if not inner:
            yield path.read_bytes()
        elif path.suffix == ".zip":
            yield zipfile.Path(path, inner).read_bytes()
        elif not subprocess.run(
            ["pdfdetach", "-savefile", inner, "-o", folder / inner, path], capture_output=True
        ).returncode:
            yield (folder / inner).read_bytes()


def sampled(pattern, folder):
    """The highest version among the samples."""
    found = (re.search(rb'\bformat"? ?[:=] ?(\d+)', content) for content in contents(pattern, folder))
    return max((int(one[1]) for one in found if one), default=0)


def test_each_format_has_a_sample_of_its_version(tmp_path):
    versions, writers = {}, set()
    for path in (
        one for top in ("app", "hal", "procedures", "systemd") for one in (ROOT / top).rglob("*.py")
    ):
        source, name = path.read_text("utf-8"), path.relative_to(ROOT).as_posix()
        if re.search(r'FORMAT\b|\bformat"?:', source) and (found := declared(source)):
            versions[name] = found
        if re.search(r"\bchecked\.(write|with_checksum)", source):
            writers.add(name)
    assert writers - versions.keys() == WITHOUT_VERSION.keys(), "Give every stored file a version."
    counts = [{name: len(found) for name, found in table.items()} for table in (versions, SAMPLES)]
    assert counts[0] == counts[1], REMAKE
    for name, patterns in SAMPLES.items():
        for version, pattern in zip(versions[name], patterns, strict=True):
            assert pattern is None or sampled(pattern, tmp_path) == version, f"{name}: {pattern}. {REMAKE}"


@pytest.mark.parametrize(
    ("source", "versions"),
    [
        ("NOTES_FORMAT = 2", [2]),
        ("FILE, FORMAT = 'a.json', 3", [3]),
        ("class A:\n    format: Literal[1] = 1\nnote = {'format': 4}", [1, 4]),
        ("FORMAT = '1'\nclass A:\n    format: int = FORMAT", [1]),
        ("class Trace:\n    format: str\nFORMATS = {'int16': 'h', **more}", []),
    ],
)
def test_a_declaration_is_found(source, versions):
    assert declared(source) == versions


def test_each_kind_within_a_format_has_a_sample():
    def tags(union):
        return {one.__struct_config__.tag for one in typing.get_args(union)}

    def read(pattern):
        return [json.loads(path.read_bytes()) for path in NEWEST.glob(pattern)]

    # A kind of entry that an earlier release wrote already may have its sample there.
    journals = b"".join(path.read_bytes() for path in NEWEST.parent.rglob("journal.jsonl"))
    entries = {kind.decode() for kind in re.findall(rb'"entry":\{"kind":"([\w-]+)"', journals)}
    paths = [*NEWEST.glob("server/**/*.zip"), *NEWEST.glob("stick/*/*/*.zip")]
    bodies = {json.loads(zipfile.Path(path, "letter.json").read_bytes())["body"]["kind"] for path in paths}
    signed = {one["record"]["procedure"] for one in read("cart/runs/*/manifest.json")}
    lacking = [
        *tags(Entry) - entries,
        *tags(letters.AnyBody) - bodies,
        *KINDS.keys() - {path.stem for path in NEWEST.glob("cart/registry/*.json")},
        *set(procedures.names()) - signed,
    ]
    assert lacking == [], REMAKE
    assert b'"edition":%d' % _editions.NEWEST in journals, REMAKE
