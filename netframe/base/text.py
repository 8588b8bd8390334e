"""Users' text made safe to print, and to open in a spreadsheet."""

import re

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def printable(text: object) -> str:
    """Spell out control characters, so that text cannot steer a terminal or break a line."""
    return _CONTROLS.sub(lambda hit: hit[0].encode("unicode_escape").decode(), str(text))


def spreadsheet_safe(cell: object) -> object:
    """Make one cell of a CSV file printable, with an apostrophe before what could be a formula.

    Numbers, also those written as text, and missing values come back as they are.
    """
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text
