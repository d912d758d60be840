import contextlib

import pytest

from hal import drivers
from hal.drivers import profile as profiles
from hal.links.ports import Ports


@pytest.fixture
def connect():
    with contextlib.closing(Ports()) as ports:

        def make(name, port, definition=None, **settings):
            profile = profiles.parse(profiles.read_definition(name) | (definition or {}), name)
            return drivers.connect(drivers.adjust(profile, **({"timeout_s": 0.2} | settings)), port, ports)[0]

        yield make
