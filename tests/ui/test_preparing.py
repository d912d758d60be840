"""What the pages before Start rest on: the checks in a form's words, batches, makers' lists and the queue."""

import random
import re
import shutil

import pytest

from app._office import state as office_state
from app.appliance import _integrity as integrity
from app.exchange import _makers_list as makers_list
from app.jobs.references import check_template
from app.registry.fields import fields
from app.registry.kinds import KINDS, Person, item_type
from app.registry.registry import Registry
from app.system import _checked as checked
from app.ui.models import _items as items
from app.ui.models import _queue as queue
from app.ui.models import demo, words
from app.ui.models._batch import Batch
from app.ui.models._needs import needed
from app.ui.models._scanner import Scanner
from app.ui.models._sprt import ABOVE, BELOW, Certificate
from app.ui.models.job_draft import JobDraft
from hal.errors import FileError
from procedures.errors import InputError
from procedures.procedure import names
from tests.support import document


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    demo.stock(folder := tmp_path_factory.mktemp("stocked"))
    return folder


@pytest.fixture
def registry(stocked, data):
    shutil.copytree(stocked, data, dirs_exist_ok=True)
    yield Registry(data)
    words.use("en")


def drop(registry, kind, name, *keys, **changes):
    entry = registry.get(kind, name) | changes
    registry.put(kind, [{key: value for key, value in entry.items() if key not in keys}])


def job_of(registry, procedure, devices=None):
    draft = JobDraft(registry.folder.parent, registry.get("template", procedure)["job"])
    draft.choose_items(devices or [device["id"] for device in document(procedure)["device"]])
    return draft


def problems(draft):
    """Each sentence, with the entries and the field that a touch opens."""
    review = draft.review(simulated=True)
    targets = {said: review._targets[said] for said in review.problems}
    return {said: ([one.entry for one in to.things], ".".join(to.path)) for said, to in targets.items()}


# Checks


def test_the_faults_of_all_rounds_come_at_once_and_by_serial(registry):
    fibre = [f"F-{number}" for number in range(1, 13)]
    draft = job_of(registry, "fbg", fibre)
    for name in fibre[3:]:
        drop(registry, "item", name, "window_nm")
    drop(registry, "standard", "sprt", "expanded", "certificate")
    drop(registry, "source", "bath", "uniformity")
    drop(registry, "meter", "dmm", expires="2020-01-31")
    draft.document["method"]["points"] = [0, 150, 500]
    assert problems(draft) == {
        "Item F-4 … F-12 (9): enter “Window / nm”": (fibre[3:], "window_nm"),
        "Standard R-1107: enter “Certificate”": (["sprt"], "certificate"),
        "The certificate of “M-3301” expired on 2020-01-31": (["dmm"], "expires"),
        "The set point 500 °C is outside the range of “F-1 … F-12 (12)”, -40 to 450 °C": (
            [],
            "method.points",
        ),
        "Standard R-1107: enter “Expanded uncertainty”": (["sprt"], "expanded"),
        "Heat source Bath: enter “Uniformity / °C”": (["bath"], "uniformity"),
    }
    words.use("zh")
    assert "标准器 R-1107：请填写“扩展不确定度”" in problems(draft)


@pytest.mark.parametrize("procedure", names())
def test_whatever_field_is_lacking_a_touch_leads_to_it(registry, procedure):
    """Each field of the example's first item and of its equipment is taken out in turn."""
    draft, found = job_of(registry, procedure), 0
    job = draft.review(simulated=True).job
    used = [("item", job.device[0]), ("standard", job.standard[0]), ("meter", job.meter[0])]
    for kind, name in [(kind, one.entry) for kind, one in used + [("source", s) for s in job.source[:1]]]:
        entry = registry.get(kind, name)
        for key in entry.keys() - {"id", "procedure", "customer", "name", "maker", "instrument", "input"}:
            drop(registry, kind, name, key)
            if said := problems(draft):
                found += 1
                # A standard is read by its sensor or has a range, and a meter has a class or an accuracy.
                meant = {key, {"accuracy_class": "accuracy"}.get(key, key)}
                assert any(name in to and path in meant for to, path in said.values()), (kind, key, said)
                assert not re.search(r"[a-z]_[a-z]|\[|“[a-z]", "".join(said)), said
            registry.put(kind, [entry])
    assert found >= 10


@pytest.mark.parametrize("procedure", names())
def test_an_item_with_only_its_marked_fields_can_start(registry, procedure):
    name = document(procedure)["device"][0]["id"]
    entry = registry.get("item", name)
    kept = {"id", "procedure", "customer", *needed(item_type(procedure), {})}
    # How it is wired, and what its output is, only its owner knows.
    drop(registry, "item", name, *entry.keys() - kept - {"meter", "input", "output", "characteristic"})
    assert problems(job_of(registry, procedure, [name])) == {}


def test_faults_of_the_job_itself_lead_to_its_rows(registry):
    draft = job_of(registry, "dry-block")
    draft.document["conformity"] = {"rule": "simple"}
    draft.document["method"]["axial"] = {"method": "two-thermometers"}
    drop(registry, "item", "block", "resolution", hole_diameter_mm=9)
    assert sorted(path for _, path in problems(draft).values()) == [
        "conformity.limit",
        "method.axial",
        "method.stem_conduction",
        "resolution",
    ]
    draft = job_of(registry, "fbg")
    registry.retire("source", "furnace")
    draft.document["method"]["points"] = []
    assert problems(draft) == {
        "The source “Tube furnace” is retired": ([], "source"),
        "Give the points": ([], "method.points"),
    }


def test_an_item_that_changed_hands_is_named_by_its_serial(registry):
    draft = job_of(registry, "dry-block")
    drop(registry, "item", "block", customer="cables")
    assert problems(draft) == {
        "The item “DB-24017” belongs to the customer “Example Cables Ltd”": ([], "device")
    }


def test_many_of_forty_thermometers_share_a_line(registry):
    batch = Batch(items.shared_part(registry.get("item", "K-203")) | {"input": 201}, [])
    del batch.shared["stem_conduction"]
    batch.count_up("K-1", 39)
    review = job_of(registry, "thermometer", [*batch.save(registry), "P-201"]).review(simulated=True)
    assert review.problems == []
    assert {said.partition(":")[0] for said in review.warnings if "K-" in said} == {"K-1 … K-39 (39)"}


def test_two_carts_of_one_office_give_their_batches_different_ids(stocked, tmp_path):
    """The office renames one of two equal ids, and a queued job would then name the other cart's item."""
    ids = []
    for name in ("north", "south"):
        registry = Registry(shutil.copytree(stocked, tmp_path / name))
        with office_state.changing(tmp_path / name) as state:
            state.role = "cart"
        batch = Batch(items.shared_part(registry.get("item", "block")), [])
        batch.count_up(f"{name}-1", 2)
        ids += batch.save(registry)
    assert len(set(ids)) == 4


def test_a_person_has_a_name_of_a_persons():
    labels = [
        next(f.label.zh for f in fields(one) if f.key == "name")
        for one in (Person, KINDS["customer"].schema({}))
    ]
    assert labels == ["姓名", "名称"]


@pytest.mark.parametrize("procedure", names())
def test_a_template_is_checked_as_it_is_saved(registry, data, procedure):
    job = registry.get("template", procedure)["job"]
    check_template(job, data)
    check_template({"procedure": procedure, "method": {}}, data)
    with pytest.raises(FileError, match="lists a temperature twice"):
        check_template(job | {"method": job["method"] | {"points": [50, 50]}}, data)


# Serials


def test_serials_count_up_and_sort_as_people_do():
    following = {"F-9": "F-10", "DB-0099": "DB-0100", "24/017A": "24/018A", "999": "1000", "甲": "甲-2"}
    assert {serial: items.next_serial(serial) for serial in following} == following
    rng, serials = random.Random(17), [f"F-{number}" for number in range(1, 13)]
    listed = [{"id": one, "serial": one, "customer": "a"} for one in rng.sample(serials, 12)]
    listed.insert(5, {"id": "old", "serial": "F-3", "customer": "b"})
    assert [one["id"] for one in items.in_order(listed)] == [*serials, "old"]


def test_a_copy_has_nothing_of_the_originals_own(registry):
    known = registry.values("item")
    assert items.copy_of(known["F-3"], known.values()) == {
        "model": "FT-12",
        "serial": "F-13",
        "range": [-40, 450],
        "input": 2,
        "procedure": "fbg",
        "customer": "cables",
    }
    three_wires = items.copy_of(known["P-202"], known.values())
    moved = three_wires["input"] - known["P-202"]["input"]
    assert (three_wires["serial"], moved) == ("P-203", 2)
    assert three_wires["sensor"]["second_input"] == known["P-202"]["sensor"]["second_input"] + 2


def test_a_scanner_is_told_from_a_typist_by_its_speed():
    def typed(gaps):
        times = iter([sum(gaps[:count]) for count in range(len(gaps) + 1)])
        scanner = Scanner(lambda: next(times))
        return [scanner.note(key) for key in "sn-041\n"][-1]

    assert typed([0.01, 0.01, 0.3, 0.01, 0.01, 0.01]) == "sn-041"
    assert typed([0.09] * 6) == ""
    assert typed([0.2, 5, 0.01, 0.01, 0.01, 0.01]) == "-041"


# Batches


def gratings(**more):
    return Batch({"procedure": "fbg", "customer": "example", "model": "X", "range": [-40, 120]} | more, [])


def constants(serial, nm, k=10.0):
    return {"serial": serial, "characteristic": {"lambda0_nm": nm, "t0": 22, "k_pm": k}}


def test_each_peak_finds_its_constants_whatever_the_lists_order():
    for seed in range(20):
        rng = random.Random(seed)
        made = {f"S{n}": (1520 + 2.2 * n + rng.uniform(0, 0.2), rng.uniform(9, 12)) for n in range(12)}
        listed = [constants(serial, *made[serial]) for serial in rng.sample(sorted(made), 12)]
        room = rng.uniform(15, 35)
        peaks = [(3, nm + k * (room - 22) / 1000) for nm, k in made.values()]
        batch, steps = gratings(), [(Batch.take_peaks, peaks), (Batch.take_list, listed)]
        for step, given in steps[:: 1 if seed % 2 else -1]:
            step(batch, given)
        rows = sorted(batch.rows, key=lambda row: row["peak"])
        assert [(row["serial"], row["input"], batch.problem(row)) for row in rows] == [
            (s, 3, None) for s in made
        ]
        edges = [edge for row in rows for edge in row["window_nm"]]
        assert edges == sorted(set(edges))
        for row, (nm, k) in zip(rows, made.values(), strict=True) if abs(room - 22) < 5 else ():
            assert row["window_nm"][0] < nm + k * -62 / 1000 < nm + k * 98 / 1000 < row["window_nm"][1]


def test_a_doubtful_pairing_is_never_made():
    batch = gratings()
    batch.take_peaks([(1, 1530.0), (1, 1540.0), (1, 1550.0)])
    # A delivery has two sensors at 1530 nm, and none at 1550 nm.
    assert batch.take_list([constants("A", 1530.0), constants("B", 1530.1), constants("C", 1540.0)]) == 1
    assert [row.get("serial") for row in batch.rows] == [None, "C", None]
    batch.add("B")
    batch.add("A")
    batch.take_list([constants("A", 1530.0), constants("B", 1530.1)])
    assert [said and said.en for said in map(batch.problem, batch.rows)] == [
        None,
        None,
        "The peak does not fit these constants",
    ]
    batch = gratings()
    batch.count_up("F-1", 3)
    with pytest.raises(InputError, match="3 serials and 2 peaks"):
        batch.take_peaks([(1, 1530.0), (1, 1550.0)])


def test_a_batch_is_saved_whole_or_not_at_all(registry):
    batch, before = gratings(model="ft-600"), registry.values("item")
    batch.count_up("G-099", 3)
    with pytest.raises(InputError, match="G-101: this customer already has"):
        batch.save(registry)
    assert registry.values("item") == before
    for number in (0, 62):
        with pytest.raises(InputError, match="from 1 to 61"):
            batch.count_up("H-1", number)
    wired = Batch(items.shared_part(before["P-202"]) | {"input": 201}, [])
    wired.shared["sensor"]["second_input"] = 202
    wired.count_up("Q-9", 3)
    saved = [registry.get("item", name) for name in wired.save(registry)]
    assert [(one["serial"], one["input"], one["sensor"]["second_input"]) for one in saved] == [
        ("Q-9", 201, 202),
        ("Q-10", 203, 204),
        ("Q-11", 205, 206),
    ]


def read_list(tmp_path, text, encoding="utf-8", procedure="fbg"):
    (tmp_path / "list.csv").write_text(text, encoding)
    return makers_list.read(tmp_path / "list.csv", procedure)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("S/N,Wavelength at 25 °C (nm),Sensitivity (pm/°C)\n007,1530.125,12.5\n", "utf-8-sig"),
        (
            "出厂数据\n\n序号,传感器编号,中心波长（nm）,标定温度/℃,温度系数(nm/℃)\n1,007,1530.125,25,0.0125\n",
            "gbk",
        ),
        ("serial;λ0 @25°C;K (°C/nm)\n007;1530,125;80\n", "utf-16"),
        ("编号\t25℃波长\tK\n—\tnm\tpm/℃\n００７\t１５３０.１２５\t12.5\n合计\n", "gbk"),
        ("serial,characteristic.lambda0_nm,t0,k_pm\n007,1530.125,25,12.5\n", "utf-8"),
    ],
    ids=range(5),
)
def test_makers_head_their_lists_in_many_ways(tmp_path, text, encoding):
    (row,) = read_list(tmp_path, text, encoding).rows
    assert row == {"serial": "007", "characteristic": {"lambda0_nm": 1530.125, "t0": 25, "k_pm": 12.5}}


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("S/N,λ0,K\nA,1530,97\n", "add the unit to the heading “K”"),
        ("S/N,λ0,K pm/°C\nA,1530,1O\n", "row 2, column C"),
        ("S/N,λ0,K pm/°C\nA,1530,10\na,1540,10\n", "row 3: a is listed twice"),
        ("S/N,λ0,K pm/°C\nA,1530,\n", "row 2: it has a wavelength but no K"),
        ("S/N,λ0,K pm/°C\nA,,10\n", "row 2: it has a K but no wavelength"),
        ("S/N,λ0,K pm/°C\n,1530,10\n", "row 2: it has no serial"),
        ("S/N,λ0,K pm/°C\nA,1530,10,5\n", "more cells than there are headings"),
        ("S/N,λ0,CWL,K pm/°C\nA,1530,1531,10\n", "mean the same field"),
        ("time,value\n1,2\n", "no row of headings"),
    ],
    ids=range(9),
)
def test_a_list_that_could_give_a_wrong_constant_is_refused(tmp_path, text, refusal):
    with pytest.raises(InputError, match=refusal):
        read_list(tmp_path, text)


def test_a_list_without_t0_says_so_and_other_items_have_lists_too(tmp_path):
    listed = read_list(tmp_path, "S/N,λ0,K pm/°C,Reflectivity\nA,1530,10,0.9\n")
    assert (listed.lacks_t0, listed.passed_over) == (True, ["Reflectivity"])
    listed = read_list(tmp_path, "出厂编号,型号,R0\nP1,WZP,100.02\n", procedure="thermometer")
    assert listed.rows == [{"serial": "P1", "model": "WZP", "sensor": {"r0": 100.02}}]


# The SPRT's page


def test_an_sprts_sub_ranges_decide_its_cells_and_its_check():
    given = Certificate.of({"kind": "sprt", "rtp": 25.5, "a4": -1e-4, "b4": 0, "a8": -2e-4, "b8": 0})
    assert list(map(given.title, given.cells())) == ["Rtp / Ω", "a8", "b8", "W(Zn)", "a4", "b4", "W(Ar)"]
    # W = (Wr - a)/(1 - a), with the ITS-90's Wr at the zinc and argon points
    given.values |= {ABOVE: (2.56891730 + 2e-4) / 1.0002, BELOW: (0.21585975 + 2e-4) / 1.0002}
    assert {side: found.passed for side, found in given.misses().items()} == {ABOVE: True, BELOW: False}
    given.subranges, given.values["a10"] = {ABOVE: 10, BELOW: None}, -2e-4
    assert given.sensor() == {"kind": "sprt", "rtp": 25.5, "a10": -2e-4}


# The queue


def serials_waiting(data):
    return [(job.title.split()[-1], job.kept.queued) for job in queue.waiting(data)]


def test_a_job_for_each_block_and_their_order(registry, data):
    batch = Batch(items.shared_part(registry.get("item", "block")), [])
    batch.count_up("B-1", 3)
    draft, other = job_of(registry, "dry-block", batch.save(registry)), job_of(registry, "dts")
    for one in (other, draft):
        queue.keep(data, one._kept())
    draft._enqueue(simulated=True)
    assert serials_waiting(data)[:3] == [("B-1", True), ("B-2", True), ("B-3", True)]
    first, _, third, prepared = queue.waiting(data)
    assert (prepared.kept.queued, prepared.kept.document) == (False, other.document)
    queue.put_first(data, third.kept.id)
    edited = JobDraft._of_kept(data, first.kept)
    edited.document["method"]["points"] = [0, 50, 100]
    queue.keep(data, edited._kept())
    JobDraft._of_kept(data, third.kept)._enqueue(simulated=True, started=True)
    assert serials_waiting(data)[:2] == [("B-1", True), ("B-2", True)]
    assert queue.waiting(data)[0].detail.endswith("0, 50, 100 °C")


def test_a_damaged_queue_is_repaired_or_begun_anew(registry, data):
    queue.keep(data, kept := job_of(registry, "dts")._kept())
    path = data / queue.FILE
    path.write_bytes(path.read_bytes().replace(b"bath", b"path"))
    assert queue.listed(data) == [kept]
    for one in (path, checked.copy_of(path)):
        one.write_bytes(one.read_bytes()[:-9])
    assert (queue.listed(data), integrity.unreadable(data)) == ([], {})
    assert any("jobs.json" in note.en for note in integrity.check_files(data).notes)
    queue.keep(data, kept)
    assert queue.listed(data) == [kept]
    checked.write(path, b'{"format":2,"jobs":[1]}')
    with pytest.raises(InputError, match="a newer calcart"):
        queue.keep(data, kept)
