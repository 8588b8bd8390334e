"""Users' text made safe to print."""

import re

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """Spell out control characters, so that text cannot steer a terminal or break a line."""
    return _CONTROLS.sub(lambda hit: hit[0].encode("unicode_escape").decode(), str(text))
