"""A table as LaTeX, for amsmath: one master a line."""

import re
from collections import Counter
from collections.abc import Iterator

from air.family.integral import Integral
from air.formats.write.listing import (
    Listing,
    Part,
    Parts,
    Terms,
    is_master,
    is_sum,
    signed_sum,
    top_and_bottom,
)

_GREEK = """
alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi
omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
"""
_LETTERS = {name: "\\" + name for name in _GREEK.split()} | {"eps": r"\epsilon", "ep": r"\epsilon"}
_CONSTANTS = {"I": r"\mathrm{i}", "Pi": r"\pi"}
_NEGATED = str.maketrans("+-", "-+")
_MONOMIAL = re.compile(r"([A-Za-z^][\w^*]*)", re.ASCII)


class Spellings(dict[str, str]):
    """Holds the LaTeX of each name, and of each monomial that was asked for: a table has few, many times."""

    def __missing__(self, monomial: str) -> str:
        named = re.sub(r"[A-Za-z]\w*", lambda name: self.get(name[0], name[0]), monomial)
        text = re.sub(r"\^(\d+)", r"^{\1}", named).replace("*", " ")
        if len(self) < 1_000_000:
            self[monomial] = text
        return text


def spellings(listing: Listing) -> Spellings:
    """Return the LaTeX of each name. Those that would look alike, as m2 and m_2, are set as typed."""
    pretty = {name: _pretty(name) for name in (*listing.symbols, *listing.families, *listing.sums)}
    pretty |= {name: _CONSTANTS[text] for name, text in listing.structures.items() if text in _CONSTANTS}
    uses = Counter(pretty.values())
    return Spellings({name: text if uses[text] == 1 else _upright(name) for name, text in pretty.items()})


def right_hand_side(terms: Terms, names: Spellings, separator: str = " ") -> str:
    first, *rest = [_term(master, coefficient, names) for master, coefficient in terms] or ["0"]
    return separator.join([first, *(text if text.startswith("-") else "+" + text for text in rest)])


def table(listing: Listing) -> Iterator[str]:
    names = spellings(listing)
    yield from (f"% {remark}\n" for remark in listing.remarks)
    for target, terms in listing.rows:
        if not is_master(target, terms):
            right = right_hand_side(terms, names, " \\\\\n  &")
            yield f"\\begin{{align*}}\n{_integral(target, names)} ={{}}& {right}\n\\end{{align*}}\n"


def _upright(name: str) -> str:
    return name if len(name) == 1 else "\\mathrm{" + name.replace("_", "\\_") + "}"


def _pretty(name: str) -> str:
    match = re.fullmatch(r"([A-Za-z]+)(?:_([A-Za-z0-9]+)|([0-9]+))?", name)
    if not match:
        return _upright(name)
    letter, index = _LETTERS.get(match[1]) or _upright(match[1]), match[2] or match[3]
    return f"{letter}_{{{index}}}" if index else letter


def _integral(integral: Integral, names: Spellings) -> str:
    return str(Integral(names[integral.family], integral.indices))


def _polynomial(text: str, names: Spellings) -> str:
    pieces = _MONOMIAL.split(text)
    pieces[1::2] = map(names.__getitem__, pieces[1::2])
    return "".join(pieces).replace("*", " ")


def _part(part: Part, names: Spellings, in_product: bool) -> str:
    top, bottom = top_and_bottom(part.quotient)
    sign = ""
    if top.startswith("-"):
        sign, top = "-", top[1:].translate(_NEGATED)
    sides: list[list[str]] = [[] if text == "1" else [text] for text in (top, bottom)]
    for base, power in part.powers:
        sides[power < 0].append(base if abs(power) == 1 else f"{_factor(base)}^{abs(power)}")
    above, below = ("*".join(map(_factor, side) if len(side) > 1 else side) for side in sides)
    if below:
        text = f"\\frac{{{_polynomial(above or '1', names)}}}{{{_polynomial(below, names)}}}"
    else:
        text = _polynomial(_factor(above) if sign or in_product or part.factors else above, names)
    return sign + "\\,".join(filter(None, [text, *(_opaque(str(one), names) for one in part.factors)]))


def _opaque(text: str, names: Spellings) -> str:
    if names.get(text) == _CONSTANTS["I"]:
        return names[text]
    return r"\texttt{" + re.sub(r"[_^{}\\$]", lambda mark: rf"\symbol{{{ord(mark[0])}}}", text) + "}"


def _factor(text: str) -> str:
    return f"({text})" if "(" not in text and is_sum(text) else text


def _term(master: Integral, coefficient: Parts, names: Spellings) -> str:
    parts = [_part(part, names, len(coefficient) == 1) for part in coefficient]
    if len(parts) == 1:
        factor = parts[0] if parts[0] in ("", "-") else parts[0] + "\\,"
    else:
        factor = f"\\left({signed_sum(text + '1' if text in ('', '-') else text for text in parts)}\\right)"
    return factor + _integral(master, names)
