"""The inputs that fuzzing starts from, and those with which it found a fault."""

import pytest

from arca.protocol.errors import ArcaError
from arca.research.replay.run import replay
from support import fuzzing
from support.fuzz_seeds import DBN

SEEDS = [(target, seed) for target, seeds in fuzzing.TARGETS.items() for seed in seeds]


@pytest.mark.parametrize(("target", "seed"), SEEDS, ids=[target.__name__ for target, _ in SEEDS])
def test_each_seed_passes_whole_and_cut_short(target, seed):
    for size in range(len(seed), -1, -1 - len(seed) // 10):
        target(seed[:size])


_TS_OUT = 52  # the byte of a DBN header that says that each record has 8 bytes more

FAULTY_RECORDINGS = {
    "dbn_records_shorter_than_the_header_says": DBN[:_TS_OUT] + b"\1" + DBN[_TS_OUT + 1 :],
    "lobster_price_of_30_digits": b"34200.1,1,7,100,%b,1\n34200.2,4,7,40,100500,1\n" % (b"9" * 30),
}


@pytest.mark.parametrize("name", FAULTY_RECORDINGS)
def test_a_recording_that_once_crashed_a_replay_is_refused(tmp_path, name):
    (tmp_path / name).write_bytes(FAULTY_RECORDINGS[name])
    with pytest.raises(ArcaError, match=name):
        replay(tmp_path / name)
