"""Workers run the code and the values that the caller holds. All processes are real."""

import functools
import importlib
import pickle
import sys

import pytest
from models import QUICK, numbers_of

import cttH
from cttH.sequential.stages import Run
from cttH.simulators.model_file import ModelFile
from cttH.studies.tasks import Task
from cttH.studies.workers import Runner

pytestmark = pytest.mark.slow
SHORT = QUICK | {"precision": 0.3, "period": 0}
LINE = """
MEAN = {mean}
def simulate(throughput, n_jobs, rng):
    return {factor} * rng.exponential(MEAN / (1 - throughput), n_jobs)
"""


@pytest.fixture(params=["local", "dask"])
def elsewhere(request, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delitem(sys.modules, "edited_line", raising=False)
    if request.param == "local":
        return {"workers": 2}
    client = request.getfixturevalue("client")
    client.run(lambda folder: __import__("sys").path.insert(0, folder), str(tmp_path))
    return {"executor": client}


def test_workers_follow_edits_reloads_and_assignments(write, elsewhere):
    write(LINE.format(mean=1, factor=1), "edited_line.py")
    line = importlib.import_module("edited_line")

    def late(*run):
        return __import__("edited_line").simulate(*run)

    def assert_same(simulate):
        there = cttH.estimate(simulate, **SHORT, **elsewhere)
        assert numbers_of(there) == numbers_of(cttH.estimate(simulate, **SHORT))

    assert_same(line.simulate)
    write(LINE.format(mean=1, factor=2.0), "edited_line.py")
    importlib.reload(line)
    line.MEAN = 3
    assert_same(late)
    line.MEAN = 4
    assert_same(line.simulate)
    write(LINE.format(mean=1, factor=5.25), "edited_line.py")
    assert_same(line.simulate)


SHOP = """
import abc, contextlib, dataclasses, enum, functools, sqlite3, threading, typing, xml.dom.minidom
import numba
from . import settings

HOURS, TRANSPORT, ROUTES, KINDS = "Mon-Fri", 5.0, {"a": [{"b": ("x/y", 1.0)}]}, []
LOCK, Hours, T = threading.Lock(), typing.NewType("Hours", float), typing.TypeVar("T")
GUARD, ORDERS = threading.RLock(), sqlite3.connect(":memory:")

class Speed(enum.Enum):
    SLOW, FAST = (1, 2), (2, 1)
    def __init__(self, rank, factor):
        self.factor = factor

class Tool(abc.ABC):
    setup = 1.0
    def __init_subclass__(cls):
        KINDS.append(cls)

@dataclasses.dataclass(frozen=True)
class Lathe(Tool):
    speed: Speed = Speed.SLOW
    setup = 2.0
    @functools.cached_property
    def time(self) -> Hours:
        return self.speed.factor + self.setup + super().setup

class Step(typing.NamedTuple):
    time: float

LATHE, STEP = Lathe(), Step(1.0)

@functools.cache
def fixed(): return 1 + len(xml.dom.minidom.__name__)

@contextlib.contextmanager
def shift(): yield 1

def counter():
    count = 0
    def add(times):
        nonlocal count
        count = times and (add(times - 1) or count + 1)
    return add, lambda: count
add, count = counter()

def simulate(throughput, n_jobs, rng, extra=0.0):
    add(3)
    settings.RATE = throughput
    with shift() as crew:
        mean = crew + (HOURS == "24/7") + (TRANSPORT or 0) + ROUTES["a"][0]["b"][1] + len(KINDS)
    mean += Lathe(LATHE.speed).time + STEP.time + fixed() + count() + extra + settings.rate()
    return rng.exponential(mean / (1 - throughput), n_jobs)

def locked(*run):
    with LOCK, GUARD, GUARD:
        return simulate(*run)

def connected(*run):
    try:
        with ORDERS:
            return simulate(*run)
    except Exception:
        return 2 * simulate(*run)

import random, numpy
from random import expovariate
from numpy.random import rand

@functools.singledispatch
def delay(what): return 1
delay.register(int, lambda what: 2)

def seeded(throughput, n_jobs, rng):
    random.seed(seed := int(rng.integers(2**31)))
    numpy.random.seed(seed)
    return rand(n_jobs) + expovariate(1) + delay(0) + delay("")

SCALE = 1.0
@numba.njit
def scaled(times): return SCALE * times
def compiled(*run): return scaled(simulate(*run))

@numba.experimental.jitclass([("time", numba.float64)])
class Oven:
    def __init__(self): self.time = 2.0
def baked(*run): return Oven().time + simulate(*run)
"""


@pytest.fixture
def shop(write, elsewhere):
    write("", "plant/__init__.py")
    write("RATE = 0\ndef rate(): return RATE", "plant/settings.py")
    write(SHOP, "plant/shop.py")
    write("DELAY = 1", "plant_extras/late.py")
    importlib.invalidate_caches()
    yield (shop := importlib.import_module("plant.shop"))
    shop.ORDERS.close()
    for name in [name for name in sys.modules if name.startswith("plant")]:
        del sys.modules[name]


def assert_same_run(simulate, where, here=None):
    run = Run(0.5, 500, 1)
    there = Runner(simulate, where.get("workers"), where.get("executor")).make_one(run)
    expected = Runner(here or simulate, None, None).make_one(run)
    assert there.overall.moments.tolist() == expected.overall.moments.tolist()


def test_workers_get_every_value_of_a_module(shop, elsewhere):
    changes = [
        lambda: None,
        lambda: setattr(shop, "TRANSPORT", None),
        lambda: setattr(shop, "HOURS", "24/7"),
        lambda: shop.ROUTES["a"][0].update(b=("x/y", 7.0)),
        lambda: setattr(shop.Tool, "setup", 9.0),
        lambda: delattr(shop.Lathe, "setup"),
        lambda: setattr(shop, "LATHE", shop.Lathe(shop.Speed.FAST)),
        lambda: setattr(shop.simulate, "__defaults__", (4.0,)),
        lambda: setattr(shop, "fixed", lambda: 0),
    ]
    for change in changes:
        change()
        assert_same_run(shop.simulate, elsewhere)


def test_a_model_that_seeds_the_global_generators_draws_from_them(shop, elsewhere):
    assert_same_run(shop.seeded, elsewhere)


def test_a_module_that_a_run_imports_is_the_callers(shop, elsewhere, write):
    def simulate(*run):
        return importlib.import_module("plant_" + "extras.late").DELAY + run[2].random(run[1])

    assert_same_run(simulate, elsewhere)
    sys.modules["plant_extras.late"].DELAY = 3
    write("DELAY = 20", "plant_extras/late.py")
    assert_same_run(simulate, elsewhere)


def test_numba_compiles_with_the_present_values(shop, elsewhere):
    assert_same_run(shop.compiled, elsewhere, here=shop.simulate)
    shop.SCALE = 2.0
    assert_same_run(shop.compiled, elsewhere)
    assert_same_run(shop.baked, elsewhere)


def test_a_value_that_cannot_be_sent_is_refused_when_it_is_used(shop, elsewhere):
    with pytest.raises(cttH.SimulationError, match=r"uses plant\.shop\.ORDERS, which cannot be"):
        cttH.estimate(shop.connected, **SHORT, **elsewhere)


def test_a_modules_locks_are_made_anew(shop, elsewhere):
    assert_same_run(shop.locked, elsewhere)


DICE = """
import functools, random
import numpy as np

NEW, OLD, PLAIN = np.random.default_rng(), np.random.RandomState(), random.Random()
PARENT, EARLY, LATE = np.random.SeedSequence(), np.random.default_rng(), random.Random(1)
DRAWS = [NEW.random, OLD.rand, PLAIN.random]
DRAWS.append(lambda: np.random.default_rng(PARENT.spawn(1)[0]).random())
MEAN = EARLY.random()

def unseeded(which, throughput, n_jobs, rng):
    return [DRAWS[which]() for _ in range(n_jobs)]

def reseeded(throughput, n_jobs, rng):
    NEW.bit_generator.state = rng.bit_generator.state
    OLD.seed(seed := int(rng.integers(2**31)))
    PLAIN.seed(seed)
    return NEW.random(n_jobs) + OLD.rand(n_jobs) + PLAIN.random()

@functools.cache
def layout(): return LATE.random()

def fixed(throughput, n_jobs, rng):
    return MEAN + layout() + rng.random(n_jobs)
"""


@pytest.fixture
def dice(write, elsewhere):
    write(DICE, "dice.py")
    importlib.invalidate_caches()
    yield importlib.import_module("dice")
    del sys.modules["dice"]


def test_copies_of_a_generator_do_not_share_their_draws(dice, elsewhere):
    for which in range(len(dice.DRAWS)):
        simulate = functools.partial(dice.unseeded, which)
        # Each runner sends a new copy, as each worker gets one.
        where = elsewhere.get("workers"), elsewhere.get("executor")
        one, two = (Runner(simulate, *where).make_one(Run(0.5, 500, seed)) for seed in (1, 2))
        assert one.overall.moments.tolist() != two.overall.moments.tolist()


def test_a_generator_that_is_reseeded_or_makes_fixed_data_changes_nothing(dice, elsewhere):
    for simulate in (dice.reseeded, dice.fixed):
        there = cttH.estimate(simulate, **SHORT, **elsewhere)
        assert numbers_of(there) == numbers_of(cttH.estimate(simulate, **SHORT))


def test_a_worker_in_this_process_leaves_its_modules_alone():
    before = sys.modules["models"]
    task = Task(lambda *run: before.single_server(*run), "", goes_far=True)
    pickle.loads(pickle.dumps(task))(Run(0.5, 500, 1))
    assert sys.modules["models"] is before


def test_a_file_in_a_models_parameters_is_fingerprinted_and_carried(write, tmp_path, monkeypatch):
    code = "import pathlib\ndef f(*run, files):\n"
    code += "    return pathlib.Path(__file__).parent.joinpath(files[0]).read_text()"
    data = write("1", "model/data/mean.txt")
    model = ModelFile(write(code, "model/model.py"), "f", {"files": ["data/mean.txt"]})
    before = model.fingerprint
    monkeypatch.chdir(tmp_path / "model")
    assert model.fingerprint == before
    data.write_text("2")
    assert model.fingerprint != before
    packed = pickle.dumps(model._for_other_machines())
    data.write_text("3")
    with pytest.raises(cttH.SimulationError, match="differs"):
        pickle.loads(packed)(0.5, 1, None)
    data.unlink()
    assert pickle.loads(packed)(0.5, 1, None) == "2"


def test_two_designs_with_a_module_of_one_name_do_not_mix(write, client):
    models = []
    for mean in (1, 2):
        write(LINE.format(mean=mean, factor=1), f"{mean}/parts/line.py")
        write("from . import line", f"{mean}/parts/__init__.py")
        code = "def f(*run):\n    import parts.line\n    return parts.line.simulate(*run)"
        models.append(ModelFile(write(code, f"{mean}/model.py"), "f", {}))
    assert b"pathlib" not in pickle.dumps(models[0])
    for where in ({}, {"executor": client}):
        one, two = (cttH.estimate(each, **SHORT, **where).mean(0.5) for each in models)
        assert two == pytest.approx(2 * one, rel=0.01)
