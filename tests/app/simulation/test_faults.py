"""Which source a simulated fault strikes."""

import random
from types import SimpleNamespace

from app.simulation.faults import Mishap


def struck(driven, seed):
    rig = SimpleNamespace(scene=SimpleNamespace(sources={name: name for name in driven}))
    mishap = Mishap(rig, SimpleNamespace(run=SimpleNamespace(driven=driven)), random.Random(seed))
    return mishap.source, mishap.source


def test_the_seed_alone_chooses_among_the_driven_sources():
    one_way = [struck(["bath", "furnace"], seed) for seed in range(20)]
    assert one_way == [struck(["furnace", "bath"], seed) for seed in range(20)]
    assert set(one_way) == {("bath", "bath"), ("furnace", "furnace")}
