"""Trading over several days on a `DiskBench`, and what its directory then tells."""

from arca.research.explain.history import directory_history
from arca.research.explain.layout import story_lines
from arca.research.explain.narrator import Narrator
from arca.services.launch.verification import verify
from arca.services.shard.history import read_history, shard_directories
from support.simulation.bench import order


def _trade(bench, day, count=3):
    """Ann gets three reports for each, with ids and refs that never come again."""
    for n in range(count):
        name = f"d{day:02}-{n}"
        buy, sell = order(name, ref=name), order(name, "sell", user="bob", ref=name)
        bench.client().exchange(buy, sell)


def run_days(bench, days):
    for day in days:
        if day > 1:
            bench.next_day()
        _trade(bench, day)


def ids(reports):
    return sorted({report["id"][:3] for report in reports})


def journalled(directory):
    commands = (c for shard in shard_directories(directory) for _, c in read_history(shard))
    return sorted({command.id[:3] for command in commands if command.type == "order"})


def explain(directory, id, symbol=None):
    notes = []
    stories = Narrator(id, None, symbol).tell(directory_history(directory, notes.append))
    return "\n".join([line for story in stories for line in story_lines(story)] + notes)


def assert_sound(directory):
    verdicts = list(verify(directory, None, replay=True))
    assert [problem for each in verdicts for problem in each.findings.problems] == []
    return [each.note for each in verdicts if each.note]
