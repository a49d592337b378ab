"""A story as text for a terminal."""

from collections.abc import Iterator
from textwrap import wrap

from arca.protocol.times import clock_text, new_york
from arca.research.explain.story import Story

_WIDTH = 96
_INDENT = "    "


def story_lines(story: Story) -> Iterator[str]:
    yield f"Order {story.id} of {story.user} in {story.symbol}"
    day = None
    for passage in story.passages:
        yield ""
        date = new_york(passage.ts).date()
        when = clock_text(passage.ts) + ("" if date == day else f" on {date}, New York time")
        day = date
        yield when + ("" if passage.line is None else f" (line {passage.line})")
        for sentence in passage.sentences:
            yield from _wrapped(sentence, _INDENT)
    yield ""
    yield from _wrapped(story.summary(), "")


def _wrapped(sentence: str, indent: str) -> list[str]:
    return wrap(
        sentence,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent and f"{indent}  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
