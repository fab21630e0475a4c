"""What the stages of a forecast hand on."""

from datetime import date

from ..facts import Facts


class DayFacts(Facts):
    coverage: float
    first_day: date
    last_day: date


class SkillFacts(Facts):
    on_values: bool
    on_steps: bool
