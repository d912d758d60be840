"""Points that are added and dropped, skipped sets that are taken after all, and what each is said to cost."""

import random
import re
from concurrent.futures import Future

import pytest

from app.certification import issuing
from app.certification.verify import verify
from app.records.record import Record, read_run
from app.reports.findings import obstacle
from app.reports.writing import write_draft
from procedures import _costs as costs
from procedures import _replanning as replanning
from procedures import checks
from procedures import procedure as procedures
from procedures._replanning import Change
from procedures.entries import Decision, SetKey
from procedures.errors import InputError
from procedures.steps import TakeSet
from tests.support import EARLIER, NOW, SHORT_BLOCK, make_job

# Its stability is measured, and is the rising series at each point.
BLOCK = SHORT_BLOCK | {
    "method.earlier": {item: knots for item, knots in EARLIER.items() if item != "stability"},
    "language": "en",
}
TOP = SetKey("stability", 60, "rising")


def ask(bench, condition, change):
    answer = Future()
    bench.when(condition, lambda: bench.controls.changes.append((change, answer)))
    return answer


def errors(bench):
    return [result.point for result in bench.evaluation.of(bench.record.procedure.main_item)]


def test_points_are_added_and_dropped_during_a_run(cart):
    bench = cart("dry-block", SHORT_BLOCK)
    too_hot = ask(bench, bench.in_set("deviation", 2, 40), Change("add", 66))
    ask(bench, bench.in_set("deviation", 3, 50), Change("drop", 50, reason="not wanted"))
    ask(bench, bench.in_set("deviation", 2, 60), Change("add", 45))
    setpoints = set()
    bench.clock.ticks.append(lambda: setpoints.add(bench.scene.sources["block"].setpoint))
    assert bench.go().ending == "finished"
    with pytest.raises(InputError, match="66 °C is outside the range of “DB-24017”, 35 to 65"):
        too_hot.result()
    assert max(setpoints) <= 65
    assert errors(bench) == [40, 45, 60]
    # The point under way is finished before the block goes back down.
    assert [one.key.point for one in bench.run.standing("deviation")] == [40, 40, 60, 60, 45, 45]
    assert bench.statuses("deviation", 50) == ["interrupted"]
    assert ("The point 50 °C was dropped", "not wanted") in bench.departures()
    assert "The point 45 °C was added" in [event.text.en for event in bench.run.events]
    bench.assert_true_within_u()
    bench.assert_parked()
    assert read_run(bench.record.folder)[1].job == bench.run.job


def test_a_furnace_that_warms_for_a_dropped_point_is_parked(cart):
    bench = cart("fbg", {"method.points": [10, 80, 150, 400]})
    furnace = bench.job.source_at(400).id
    ask(bench, lambda: furnace in bench.run.driven, Change("drop", 400, reason="too hot for the cable"))
    parked_at = []
    bench.when(
        lambda: bench.run._dropped and furnace not in bench.run.driven,
        lambda: parked_at.append(bench.run.points("error")),
    )
    assert bench.go().ending == "finished"
    assert 150 not in parked_at[0]
    assert sorted(set(errors(bench))) == [10, 80, 150]


def test_probes_cool_before_they_go_back_to_the_bath(cart):
    bench = cart("fbg", {"method.points": [80, 150, 400]})
    asked = bench.operator.asked
    ask(bench, bench.in_set("error", 1, 400), Change("add", 120))
    bench.when(lambda: asked and "were at" in asked[-1].ask.text.en, bench.stop.set)
    assert bench.go().ending == "stopped"
    assert re.match(
        r"The probes were at (39|40)\d °C: let them cool in the air first. Hang", asked[-1].ask.text.en
    )
    # A method may take its points as they are listed.
    assert (bench.run.points("error"), bench.run.job.method.points) == ([80, 150, 400], (80, 150, 400, 120))


@pytest.fixture
def stuck(cart, office, data):
    """The draft of a run in which the stability at the top point was skipped."""
    bench = cart("dry-block", BLOCK)
    bench.record.write(Decision(key=TOP, choice="skip", reason="no time"))
    bench.go()
    write_draft(bench.record)
    assert "a second series at 60 °C" in obstacle(bench.record.procedure, bench.run).en
    bench.record.journal.close()
    bench.record.journal.close = lambda: None
    return bench


def test_a_draft_takes_the_skipped_set_and_a_further_point(stuck, office):
    folder = stuck.record.folder
    refused = office.by("cal", "records", "add-point", folder, 70)
    assert (refused.status, (folder / "results.json").exists()) == (2, True)
    assert "outside the range" in refused.err
    for change in (("take-skipped", folder), ("add-point", folder, 45)):
        assert office.by("cal", "records", *change, "--json").json["state"] == "unfinished"
    assert not list(folder.glob("*.pdf"))
    assert office.calcart("resume", folder).status == 0
    procedure, run = read_run(folder)
    assert [result.point for result in procedure.evaluate(run).of("deviation")] == [40, 45, 50, 60]
    assert checks.departures(procedure, run, procedure.evaluate(run)) == []
    # The conditions of both attempts count, and no accepted set was read again.
    assert (len(run.ambient()), len(run.sets) - len(stuck.run.sets)) == (4, 5)
    office.approve(folder)
    issuing.issue(office.archive, folder)
    assert verify(folder).problems == []
    assert "issued record" in office.by("cal", "records", "drop-point", folder, 40, "--reason", "x").err


def test_a_draft_drops_the_point(stuck, office):
    folder = stuck.record.folder
    told = office.calcart("records", "drop-point", folder, 60, "--reason", "x", "--check", "--json").json[
        "costs"
    ]
    assert "No result: Temperature deviation at 60 °C" in told
    assert office.by("cal", "records", "drop-point", folder, 60, "--reason", "no time").status == 0
    procedure, run = read_run(folder)
    assert obstacle(procedure, run) is None
    stated = {what.en: why for what, why in checks.departures(procedure, run, procedure.evaluate(run))}
    assert stated["The point 60 °C was dropped"] == "no time"
    assert stated["too few calibration points: 2, where the method asks for 3"] == "no time"
    with Record(folder) as record, pytest.raises(InputError, match="none of the points"):
        replanning.entries(procedure, record.run, Change("drop", 60, reason="again"), NOW.date())


def test_the_cost_of_a_skip_is_known_before_the_run():
    procedure, run = procedures.find("dry-block"), checks.empty_run(make_job("dry-block"))
    top = costs.of_skip(procedure, run, SetKey("stability", 180, "rising"))
    assert (
        top.blocking.en
        == "No certificate until the skipped readings are taken, or the point 180 °C is dropped"
    )
    # No other point measures the holes, so dropping this one is no way out.
    holes = costs.of_skip(procedure, run, SetKey("holes", 180))
    assert holes.blocking.en == "No certificate until the skipped readings are taken"
    # JJF 1257 makes loading optional.
    loading = costs.of_skip(procedure, run, SetKey("loading", 180))
    assert loading.blocking is None
    assert [line.en.partition(":")[0] for line in loading.lines] == [
        "No result",
        "Departure on the certificate",
    ]


@pytest.mark.parametrize("name", procedures.names())
def test_any_changes_leave_a_plan_that_gives_each_result_once(name):
    procedure, rng = procedures.find(name), random.Random(name)
    run = checks.empty_run(make_job(name))
    for step in rng.sample([step for step in procedure.remaining(run) if isinstance(step, TakeSet)], 3):
        cost = costs.of_skip(procedure, run, step.key)
        assert not any("foreseen" in line.en for line in cost.lines)
        assert any(procedure.describe(step.key).en in line.en for line in cost.lines)
    made = 0
    for _ in range(6):
        run, points = costs._finished(procedure, run), run.job.method.points
        change = rng.choice(
            [
                Change("drop", rng.choice(points), reason="why"),
                Change("add", round(rng.uniform(min(points) - 20, max(points) + 20))),
            ]
        )
        try:
            run = replanning.tried(run, replanning.entries(procedure, run, change, NOW.date()))
        except InputError:
            continue
        made += 1
        assert checks.faults(procedure, run.job, NOW.date()) == []
        evaluation = procedure.evaluate(costs._finished(procedure, run))
        keys = [(r.item, r.point, r.device, r.series) for r in evaluation.results]
        assert len(keys) == len(set(keys))
        assert {result.point for result in evaluation.of(procedure.main_item)} == set(run.job.method.points)
        assert evaluation.missing == []
    assert made
