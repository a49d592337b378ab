"""A story as lines of text."""

from collections.abc import Iterator

from arca.protocol.times import clock_text, new_york
from arca.research.explain.story import Story


def story_lines(story: Story) -> Iterator[str]:
    yield f"Order {story.id} of {story.user} in {story.symbol}"
    day = None
    for passage in story.passages:
        date = new_york(passage.ts).date()
        when = clock_text(passage.ts) + ("" if date == day else f" on {date}, New York time")
        day = date
        yield ""
        yield when + ("" if passage.line is None else f" (line {passage.line})")
        yield from (f"  {sentence}" for sentence in passage.sentences)
    yield ""
    yield story.summary()
