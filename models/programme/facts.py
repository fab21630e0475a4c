"""What the stages of the programme hand on."""

from ..facts import Facts
from .covers import Cover


class ProgrammeFacts(Facts):
    covers: tuple[Cover, ...]
    """With their fitted spreads."""
