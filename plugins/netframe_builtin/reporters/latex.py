"""LaTeX, with the rules of booktabs."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import attrs

from netframe.toolkit.writing import Document, Facts, Heading, Notes, Table
from netframe_builtin.reporters import layout
from netframe_builtin.reporters.tex_text import FALLBACK, escaped

_PACKAGES = r"\usepackage{array,booktabs,longtable}"
_PREAMBLE = rf"""\documentclass{{article}}
\ifdefined\Umathchar\else\usepackage[T1]{{fontenc}}\usepackage{{lmodern}}\fi
\usepackage[margin=2.2cm]{{geometry}}
{_PACKAGES}
\setlength{{\parindent}}{{0pt}}
\setlength{{\parskip}}{{6pt}}
\setlength{{\LTleft}}{{0pt}}
\setlength{{\LTpre}}{{6pt}}
\setlength{{\LTpost}}{{0pt}}
\raggedright"""

_LINE = 96
"""The characters that fit across a page, at about half an em each."""

_WIDEST = {"l": 36, "c": 20, "r": 20}
_SIDES = {"l": r"\raggedright", "c": r"\centering", "r": r"\raggedleft"}
_ROWS_ON_A_PAGE = 46


@attrs.frozen
class Latex:
    """A LaTeX document that compiles as it is, or its tables alone for a paper.

    Attributes:
        fragment: Give only the tables, to ``\\input``. The rest is kept in comments.
    """

    suffixes: ClassVar[tuple[str, ...]] = (".tex",)

    fragment: bool = False

    def render(self, document: Document) -> str:
        """Return the source, without the pictures."""
        blocks = layout.without_pictures(document)
        if self.fragment:
            head = [f"% {document.title}\n% Needs {_PACKAGES}"]
            body = [part for block in blocks for part in _for_a_paper(block)]
        else:
            head = [_PREAMBLE]
            title = f"\\begin{{document}}\n{{\\Large\\bfseries {escaped(document.title)}\\par}}"
            body = [title, *(part for block in blocks for part in _parts(block)), r"\end{document}"]
        head += [FALLBACK] * any(r"\netframetext" in part for part in body)
        return "\n\n".join(filter(None, [*head, *body])) + "\n"


def _parts(block: object) -> Iterator[str]:
    if isinstance(block, Heading):
        yield f"\\subsection*{{{escaped(block.text)}}}"
    elif isinstance(block, Facts):
        rows = [rf"\textbf{{{escaped(label)}}} & {escaped(text)} \\" for label, text in block.rows]
        columns = r"{@{}l>{\raggedright\arraybackslash}p{0.8\linewidth}@{}}"
        yield _environment("longtable", rows, columns)
    elif isinstance(block, Notes):
        start = {True: r"\item \textbf{Warning:} ", False: r"\item "}
        yield _environment("itemize", [start[n.warn] + escaped(n.message) for n in block.notes])
    elif isinstance(block, Table):
        for part in _narrow(block):
            title = rf"\multicolumn{{{len(part.header)}}}{{@{{}}l}}{{\rlap{{\textbf{{"
            yield _long(part, rf"{title}{escaped(part.title)}}}}}}} \\")
    else:
        yield escaped(str(block))


def _for_a_paper(block: object) -> Iterator[str]:
    if not isinstance(block, Table):
        yield "\n".join(f"% {line}" for line in str(block).splitlines())
        return
    for part in _narrow(block):
        caption = f"\\caption{{{escaped(part.title)}}}"
        if len(part.rows) + len(part.footer) > _ROWS_ON_A_PAGE:
            yield _long(part, rf"{caption} \\")
        else:
            grid = _environment("tabular", [*_head(part), *_body(part)], _columns(part))
            lines = [r"\centering", caption, r"\small", grid, *_legend(part)]
            yield _environment("table", lines, "[htbp]")


def _environment(name: str, lines: Sequence[str], arguments: str = "") -> str:
    return "\n".join([f"\\begin{{{name}}}{arguments}", *lines, f"\\end{{{name}}}"]) if lines else ""


def _long(table: Table, title: str) -> str:
    """A table that may run over pages, with its header on each."""
    lines = [title, *_head(table), r"\endfirsthead", *_head(table), r"\endhead", *_body(table)]
    grid = _environment("longtable", lines, _columns(table))
    return "\n".join([r"\begingroup\small", grid, *_legend(table), r"\endgroup"])


def _narrow(table: Table) -> Iterator[Table]:
    widths = map(min, layout.column_widths(table), map(_WIDEST.__getitem__, table.align))
    return layout.split(table, [width + 1 for width in widths], _LINE)


def _columns(table: Table) -> str:
    kinds = (
        side
        if width <= _WIDEST[side]
        else rf">{{{_SIDES[side]}\arraybackslash}}p{{{_WIDEST[side] / 2:g}em}}"
        for side, width in zip(table.align, layout.column_widths(table), strict=True)
    )
    return f"{{{''.join(kinds)}}}"


def _head(table: Table) -> list[str]:
    return [r"\toprule", " & ".join(map(escaped, table.header)) + r" \\", r"\midrule"]


def _body(table: Table) -> Iterator[str]:
    for rows, rule in ((table.rows, r"\midrule"), (table.footer, "")):
        for i, row in enumerate(rows):
            if layout.heads_panel(row):
                yield from [r"\addlinespace"] * (i > 0)
                yield rf"\multicolumn{{{len(row)}}}{{l}}{{\emph{{{escaped(row[0])}}}}} \\*"
            else:
                cells = [escaped(row[0]), *map(_cell, row[1:], table.align[1:])]
                # A star keeps an estimate and its standard error on one page.
                continued = i + 1 < len(rows) and not rows[i + 1][0]
                yield " & ".join(cells) + r" \\" + "*" * continued
        yield from [rule] * bool(rule and table.footer)
    yield r"\bottomrule"


def _cell(text: str, side: str) -> str:
    found = layout.FIGURE.fullmatch(text)
    if not found:
        return escaped(text)
    number = escaped(found["number"].replace("-", "−"))
    if not found["mark"]:
        return number
    mark = "$^{" + found["mark"].replace("†", r"\dagger") + "}$"
    return number + (f"\\rlap{{{mark}}}" if side == "c" else mark)


def _legend(table: Table) -> list[str]:
    return [rf"\par\smallskip{{\footnotesize {escaped(table.legend)}\par}}"] * bool(table.legend)
