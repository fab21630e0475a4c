"""A contract's term that perilflow does not apply is refused by name, since ignoring it would misprice."""

import re
from collections.abc import Sequence

import numpy as np

from .cells import Cells
from .columns import plain
from .numbers import as_text, is_missing, read_numbers

_TERM = re.compile(
    r"(?!flexi|attachmentbasis|condname).*(deduct|limit|attach|particip|franchise|retention|excess|coinsur|reinstat"
    r"|waitingperiod|bipoi$|scalefactor|isaggregate|usereinsdates|treatyshare|fxrate|condclass)"
    r"|(loc|acc|pol|cond)(min|max)?ded|step(trigger|function)"
)
_FACTOR = re.compile(r"particip|scalefactor|treatyshare|fxrate")


def blame_unapplied(cells: Cells, others: Sequence[int]) -> None:
    """Such a column may stand in the file, as long as every value in it means no term."""
    for n in (n for n in others if _TERM.match(plain(cells.header[n]))):
        title, text = plain(cells.header[n]), as_text(cells.columns[n])
        neutral = [1.0] if _FACTOR.search(title) else [0.0, 365.0] if title == "bipoi" else [0.0]
        harmless = is_missing(text) | np.isin(np.asarray(text), ["N", "n"])
        for mark in ".,":
            harmless |= np.isin(read_numbers(cells.columns[n], mark).values, neutral)
        annual = re.search("^agg|reinstat", title)
        mend = "Give this treaty as a cover in 'programme'." if annual else "Remove it, or map it with 'columns'."
        cells.blame(n, np.flatnonzero(~harmless), f"is a term that perilflow does not apply. {mend}")
