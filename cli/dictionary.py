"""`arca dictionary`: where the QuickFIX dictionary of Pillar's dialect is."""

from importlib.resources import files


def command() -> None:
    """Print the path of the QuickFIX dictionary for a user with fix_dialect = "pillar"."""
    print(files("arca") / "FIX42-pillar.xml")
