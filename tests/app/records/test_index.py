import random
import shutil

import pytest

from app.records.archive import Archive
from benchmarks import kills
from benchmarks.records import fill


def ids(archive, *arguments, **options):
    return [summary.id for summary, _ in archive.index.search(*arguments, **options)]


def test_a_search_finds_what_a_plain_scan_finds(data):
    made, archive, rng = fill(data / "runs", 300), Archive(data), random.Random(3)
    assert ids(archive, limit=5, skip=2) == [summary.id for summary in made[::-1][2:7]]
    queries = ["江苏", "ＳＮ－００１", "电", '"', "a OR b", "%", "*", "sn 2026"]
    for _ in range(100):
        word = rng.choice(rng.choice(made).words)
        queries.append(word[(start := rng.randrange(len(word))) : start + rng.randint(1, 8)])
    for query in queries:
        wanted = query.replace("ＳＮ－００１", "SN-001").lower().split()
        scanned = [s.id for s in reversed(made) if all(part in " ".join(s.words).lower() for part in wanted)]
        assert ids(archive, query, limit=-1) == scanned, query
    assert ids(archive, "江苏")


@pytest.mark.parametrize(
    "harm", ["deleted", "emptied", "garbage", "cut short", "a name changed", "pages zeroed"]
)
def test_a_harmed_index_is_rebuilt(data, harm):
    fill(data / "runs", 60)
    before = Archive(data).index.search("电力")
    path = data / "index" / "records.sqlite"
    whole = path.read_bytes()
    path.write_bytes(
        {
            "garbage": b"x" * 9000,
            "cut short": whole[: len(whole) // 2],
            "a name changed": whole.replace("电力".encode(), "水力".encode()),
            "pages zeroed": whole[:8192] + bytes(len(whole) - 8192),
        }.get(harm, b"")
    )
    if harm == "deleted":
        shutil.rmtree(path.parent)
    assert Archive(data).index.search("电力") == before != []


def test_the_list_follows_the_folders(office):
    first, second = office.draft(), office.draft()
    assert set(ids(office.archive, state="draft")) == {first.name, second.name}
    office.issue(first)
    (second / "journal.jsonl").write_text("nonsense\n\n")
    (office.data / "runs" / "notes.txt").write_text("x")
    assert {r["id"]: r["state"] for r in office.calcart("records", "--json").json["records"]} == {
        first.name: "issued",
        second.name: "damaged",
    }
    shutil.rmtree(first)
    assert ids(office.archive) == [second.name]


def test_a_kill_during_any_write_loses_nothing():
    outcome = kills.campaign(12)
    assert (outcome.failures, outcome.killed) == ([], 12)
