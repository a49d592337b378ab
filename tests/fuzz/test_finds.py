import pytest

from support import fuzzing

SEEDS = [(target, seed) for target, seeds in fuzzing.TARGETS.items() for seed in seeds]


@pytest.mark.parametrize(("target", "seed"), SEEDS, ids=[target.__name__ for target, _ in SEEDS])
def test_each_seed_passes_whole_and_cut_short(target, seed):
    for size in range(len(seed), -1, -1 - len(seed) // 10):
        target(seed[:size])
