"""The revisions of our reading of the rules.

A journal's results were acknowledged, so each record is matched again under the revision that
wrote it. Every rule that differs asks `Context.earlier_rules`.
"""

from typing import Final

FIRST_REVISION: Final = 1  # release 0.1.0
REVISION: Final = 2
