"""`arca examples`: the filings' worked examples, listed or run step by step."""

from textwrap import fill, indent
from typing import TYPE_CHECKING, Annotated

import orjson
import typer

from arca.cli.event_lines import describe
from arca.protocol.errors import ArcaError

if TYPE_CHECKING:
    from arca.research.worked.catalogue import Example

_WIDTH = 96
_SELDOM_THE_POINT = ("depth", "pbbo", "imbalance", "bands")


def command(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The example to run.")] = None,
    commands: Annotated[
        bool,
        typer.Option("--commands", help="Print its commands, for `arca run` or `arca explain`."),
    ] = False,
) -> None:
    """List the worked examples of the SEC filings, or run one step by step."""
    from arca.research.worked.catalogue import all_examples, find_example

    if name is None and commands:
        raise ArcaError("--commands needs the name of an example; `arca examples` lists them.")
    if name is None:
        _list(all_examples())
    elif commands:
        for step in find_example(name).steps:
            print(*(orjson.dumps(fields).decode() for fields in step.commands()), sep="\n")
    else:
        _run(find_example(name))


def _list(examples: "dict[str, Example]") -> None:
    for filing in sorted({example.filing for example in examples.values()}):
        print(filing)
        for name, example in examples.items():
            if example.filing == filing:
                print(f"  {name:<20}{example.title}")
    print("\nRun one with: arca examples NAME")


def _run(example: "Example") -> None:
    from arca.services.embedded.script import ScriptRunner

    print(f"{example.title}\n{example.filing}, {example.place}")
    runner = ScriptRunner()
    for number, step in enumerate(example.steps, start=1):
        print("\n" + fill(f"{number}. {step.say}", _WIDTH, subsequent_indent="   "))
        events = [event for fields in step.commands() for event in runner.submit(fields)]
        events = [event for event in events if getattr(event, "reason", "") != "listed"]
        shown = [event for event in events if event.type not in _SELDOM_THE_POINT]
        for event in shown or events:
            print(indent(describe(event), "   "))
    print("\n" + fill(f"The filing's outcome: {example.outcome}", _WIDTH))
