"""The currency and the scale that a text names: a header, a title, a row of units or a study's `currency`."""

import re
from dataclasses import dataclass

# Of ISO 4217, the codes that are not also words or a model's abbreviations, as ALL, TOP and STD are.
_CODES = (
    "AED ARS AUD BBD BDT BGN BMD BRL BSD CAD CHF CLP CNY COP CRC CZK DKK DOP DZD EGP EUR FJD GBP GTQ HKD HUF IDR ILS "
    "INR ISK JMD JPY KES KRW KWD KZT LKR MAD MXN MYR NGN NOK NPR NZD PHP PKR PLN QAR RON RSD RUB SAR SEK SGD THB TND "
    "TRY TTD TWD UAH USD VND XAF XCD XOF XPF ZAR"
).replace(" ", "|")
DOLLARS = frozenset(["USD", "AUD", "CAD", "NZD", "HKD", "SGD", "TWD", "BBD", "BMD", "BSD", "FJD", "JMD", "TTD", "XCD"])
_SIGNS = {"€": "EUR", "£": "GBP", "US$": "USD", "$": "$", "¥": "¥", "EURO": "EUR", "STERLING": "GBP", "YEN": "JPY"}
_SCALES = (
    (1e9, r"billions?|milliards?|bn|bln|mrd|1e\+?0?9"),
    (1e6, r"millions?|mio|mln|mn|1e\+?0?6|10\^6|1[,. ]?000[,. ]?000"),
    (1e3, r"thousands?|milliers|tausend|tsd|1e\+?0?3|10\^3|1[,. ]?000s?|000s?"),
)
_SHORT = {"k": 1e3, "t": 1e3, "m": 1e6, "mm": 1e6, "b": 1e9}


@dataclass(frozen=True)
class Money:
    currency: str | None = None
    scale: float = 1.0


def money_in(text: str, amounts: bool = True) -> Money:
    """From `Loss (EUR m)`, `kCHF`, `$000` or `in thousands`. Unless these are `amounts`, a lone m is a metre."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[_()\[\]'’]", " ", text)
    spaced = re.sub(r"(?i)(us\$|[€£$¥])", r" \1 ", spaced)
    spaced = re.sub(rf"\b([kKmMT]?)({_CODES})(k|m|mm|mn|bn|000s?)?\b", r"\1 \2 \3", spaced)
    words = [word.strip(",.:;") for word in spaced.split()]
    # In a sentence, try and mad are words.
    codes = (
        w.upper()
        for w in words
        if re.fullmatch(_CODES, w) or re.fullmatch("usd|eur|gbp|chf|jpy|cad|aud|nzd", w.lower())
    )
    signs = (_SIGNS[key] for word in words if (key := word.upper().removesuffix("S")) in _SIGNS)
    currency = next(codes, None) or next(signs, None) or ("$" if re.search(r"(?i)\bdollars?\b", spaced) else None)
    for scale, pattern in _SCALES:
        if re.search(rf"(?i)(?<![\w,.])({pattern})(?![\w,.]?\w)(?! (years?|periods|samples|events|sim))", spaced):
            return Money(currency, scale)
    short = (
        _SHORT[w.lower()]
        for w in words
        if w.lower() in _SHORT and (currency or (amounts and w in ["k", "K", "m", "M", "mm", "MM"]))
    )
    return Money(currency, next(short, 1.0))


def same_currency(one: str, other: str) -> bool:
    """A dollar or yen sign fits any currency that uses it."""
    pair = {one, other}
    return len(pair) == 1 or ("$" in pair and bool(pair & DOLLARS)) or ("¥" in pair and bool(pair & {"JPY", "CNY"}))
