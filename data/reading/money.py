"""The currency and the scale of a table's amounts, wherever the file states them. Nothing is converted."""

import re
from collections.abc import Sequence

from ...models.wording import some
from .columns import Column
from .measures import Money, money_in, same_currency
from .table import Table

CURRENCY = Column(
    "currency",
    "text",
    ("currency", "currency code", "ccy", "cur", "curr", "loss currency", "analysis currency", "devise", "währung"),
    ranked=True,
)
_UNIT_TAGS = ("unit", "units", "loss_unit", "loss_units", "amount_unit", "money")
_SCALE_IN_A_TITLE = re.compile(
    r"(?i)thousand|mill|billion|tausend|000s|['’$€£]000|[A-Z]{3} ?(k|m|mn|bn)\b|[$€£] ?[km]\b"
)


def settle(table: Table, columns: Sequence[str], currency: str | None, scale: float | None = None) -> str | None:
    """Refuse amounts in two currencies, or in another than the study's, and multiply them by the study's `scale`.

    A scale that the file states is not applied unasked, since the study's own amounts may be written in it too.
    Gives the currency, if the table says what it is.
    """
    columns = [name for name in columns if name in table.rows]
    study, stated = money_in(currency or ""), _stated(table, columns)
    own = study.currency or (currency.upper() if currency and re.fullmatch("[A-Za-z]{3}", currency) else None)
    first = (own, "the study") if own else None
    for money, place in stated:
        if money.currency and first and not same_currency(money.currency, first[0]):
            raise table.error(
                f"The currency is {money.currency} in {place}, and {first[0]} in {first[1]}. Nothing is converted: "
                "convert the amounts, or take the rows of one currency with 'where'."
            )
        if money.currency and (not first or first[0] in "$¥"):
            first = money.currency, place
    if len(scales := {money.scale: place for money, place in stated if money.scale != 1 or "value" in place}) > 1:
        raise table.error(f"Its amounts differ in scale: {some(scales.values())}. Restate them in one unit.")
    for size, place in scales.items() if scale is None else ():
        if size != study.scale and (currency or "header" not in place):
            raise table.error(f"{place[0].upper()}{place[1:]} gives a scale. {_mend(size / study.scale)}")
        if size != study.scale:
            table.warn(f"{place[0].upper()}{place[1:]} gives a scale. {_mend(size)}")
    _review_titles(table, first and first[0], study.scale if scale is None and not scales else None)
    if scale:
        table.rows[columns] *= scale
    if not first or not any(money.currency for money, _ in stated):
        return None
    table.units |= dict.fromkeys(columns[:1], first[0])
    return first[0]


def common_currency(settled: Sequence[tuple[Table, str | None]]) -> str | None:
    """Of tables that are used together, each with its own."""
    stated = [(table, currency) for table, currency in settled if currency]
    for table, one in stated[1:]:
        if not same_currency(one, other := stated[0][1]):
            raise table.error(
                f"Its currency is {one}, and that of {stated[0][0].name} is {other}. Convert one of them."
            )
    return stated[0][1] if stated else None


def _mend(scale: float) -> str:
    return f"Set scale: {scale:.12g} beside 'file', or scale: 1 if the study's amounts are in that unit too."


def _stated(table: Table, columns: Sequence[str]) -> list[tuple[Money, str]]:
    """Each statement of a currency or a scale, and where it stands."""
    stated = []
    for file in table.files:
        of = f" of {file['name']}" * (len(table.files) > 1)
        for name in (name for name in columns if name in file["headers"]):
            stated.append((money_in(header := file["headers"][name]), f"the header '{header}'{of}"))
            stated += [
                (money_in(text), f"the unit '{text}' of '{header}'{of}") for text in file["stated"].get(name, ())
            ]
    for name in (name for name in ("currency", *_UNIT_TAGS) if name in table.rows):
        for text in sorted(filter(None, table.rows[name].unique())):
            money = money_in(text)
            if name == "currency" and not money.currency:
                money = Money(text.upper(), money.scale)
            if money != Money():
                stated.append((money, f"the value '{text}' of '{table.header(name)}'"))
    return stated


def _review_titles(table: Table, currency: str | None, scale: float | None) -> None:
    """A title is free text, so what it seems to say is only pointed out."""
    for title in dict.fromkeys(" ".join(filter(None, row)).strip() for row in table.titles):
        money, start = money_in(title), f"{table.name}: The title '{title[:80]}'"
        if scale and money.scale not in (1, scale) and _SCALE_IN_A_TITLE.search(title):
            table.warnings.append(f"{start} seems to give a scale, which is not applied. {_mend(money.scale / scale)}")
        if currency and money.currency and not same_currency(money.currency, currency) and currency not in title:
            table.warnings.append(f"{start} names the currency {money.currency}. The amounts are taken as {currency}.")
