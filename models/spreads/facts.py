"""What the stages of the spread models hand on."""

from ..facts import Facts
from .pricing import Spread


class SpreadFacts(Facts):
    models: dict[str, Spread]
    best: str
