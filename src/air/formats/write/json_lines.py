"""The answers of `air evaluate` as JSON, one point a line."""

import json
from itertools import pairwise

import numpy as np

from air.formats.write import json_table
from air.formats.write.listing import whole
from air.points.answers import Answer
from air.points.evaluator import Values
from air.reduce.pieces import whole_of
from air.trace.trace import Trace

ERROR = b'"error": '


def line_start(point: Values, prime: int | None) -> bytes:
    """Return how the line of a point begins. It names the prime only if one is given here."""
    values = ", ".join([f'"{name}": "{value}"' for name, value in point.items()])
    return (f'{{"point": {{{values}}}, ' + (f'"prime": {prime}, ' if prime else "")).encode()


class JsonLines:
    """Writes the lines for one trace. Names and canonical text hold nothing to escape."""

    def __init__(self, trace: Trace, names_prime: bool) -> None:
        self._trace, self._names_prime = trace, names_prime
        self._targets = [f'"{target}": {{'.encode() for target in trace.targets]
        self._masters = [f'"{master}": "%s"'.encode() for master in trace.masters]
        self._has_pieces = any(whole_of(target) != target for target in trace.targets)
        self._templates: dict[tuple[bytes, bytes], bytes] = {}

    def line(self, answer: Answer) -> bytes:
        start = line_start(answer.point, answer.prime if self._names_prime else None)
        end = f', "note": {json.dumps(answer.note)}}}\n'.encode() if answer.note else b"}\n"
        if answer.error:
            return start + ERROR + json.dumps(answer.error).encode() + end
        if self._has_pieces:
            rows = (
                f'"{target}": {json_table.right_hand_side(whole(terms))}' for target, terms in answer.rows
            )
            return start + f'"reductions": {{{", ".join(rows)}}}'.encode() + end
        values = answer.coefficients
        if isinstance(values, np.ndarray):
            is_kept, mark = values != 0, b"%d"
            kept = values[is_kept].tolist()
        else:
            kept, mark = [text for text in values if text != b"0"], b"%s"
            is_kept = (
                np.ones(len(kept), bool)
                if len(kept) == len(values)
                else np.array([text != b"0" for text in values])
            )
        key = is_kept.tobytes(), mark
        if key not in self._templates:
            self._templates = {key: self._template(is_kept.tolist()).replace(b"%s", mark)}
        return b"".join([start, self._templates[key] % tuple(kept), end])

    def _template(self, is_kept: list[bool]) -> bytes:
        terms = [
            self._masters[column] if kept else b""
            for column, kept in zip(self._trace.columns.tolist(), is_kept, strict=True)
        ]
        rows = (
            target + b", ".join(filter(None, terms[begin:end])) + b"}"
            for target, (begin, end) in zip(self._targets, pairwise(self._trace.starts.tolist()), strict=True)
        )
        return b'"reductions": {' + b", ".join(rows) + b"}"
