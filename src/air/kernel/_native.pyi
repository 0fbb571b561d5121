"""Arrays are C-contiguous and hold plain residues. The C++ header of each name has its method."""

from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_U8: TypeAlias = NDArray[np.uint8]
_U32: TypeAlias = NDArray[np.uint32]
_U64: TypeAlias = NDArray[np.uint64]
_I32: TypeAlias = NDArray[np.int32]

_Words: TypeAlias = _U64 | list[int]
_Text: TypeAlias = str | bytes

_Terms: TypeAlias = list[tuple[bytes, int]]
"""An integral is 36 bytes: its indices, and last the number of its family."""
_Affine: TypeAlias = tuple[Sequence[int], int]
_Condition: TypeAlias = tuple[_Affine, Sequence[tuple[int, _Affine]], str]
_Template: TypeAlias = Sequence[tuple[bytes, Sequence[tuple[int, Sequence[int]]]]]
_Graph: TypeAlias = tuple[int, _U32, _U32, _U32]
"""The number of leaves; then the starts, sources and factors."""
_Recording: TypeAlias = tuple[
    _U32, _U32, list[tuple[int, int]], _U32, _U32, _U32, tuple[int, _U32, _U32, _U32, _U32] | None
]
"""A program's starts, operands and new integers; sparse rows of its values; and its graph with the cells."""
_Known: TypeAlias = tuple[bytes, Sequence[bytes]]
"""An outline, and the images modulo the earlier primes."""

MAX_LANE_PRIME: int
LEAST_TREE: int

class UnluckyError(ArithmeticError): ...
class TooLargeError(Exception): ...

def parallel_for(count: int, threads: int, task: Callable[[int, int], None], /) -> None:
    """Call task(index, thread) on the kernel's threads. Its own calls of the kernel take those left idle."""

def backends() -> list[str]: ...
def use_backend(name: str, /) -> None: ...
def canonical_forms(
    terms: Sequence[tuple[int, Sequence[int]]],
    colours: Sequence[int],
    weights: Sequence[int],
    masks: Sequence[int],
    prime: int,
    most_orders: int,
    threads: int,
    /,
) -> list[tuple[_U64, NDArray[np.uint8]]]: ...
def echelon(starts: _U32, columns: _U32, values: _U64, prime: int, /) -> NDArray[np.int64]:
    """Eliminate sparse rows in order, largest column first: each one's pivot, or -1 if it is redundant."""

class TextEvaluator:
    def __init__(self, symbols: Sequence[str], point: Sequence[int], prime: int, /) -> None: ...
    def evaluate(self, text: _Text, /) -> int: ...

def partial_fractions(text: _Text, /) -> list[tuple[str, list[tuple[str, int]]]]:
    """Return each fraction of a coefficient as a polynomial over an integer, times powers of its poles."""

def denominator_factors(text: _Text, /) -> list[str]:
    """Return the distinct polynomials in the denominators of a coefficient."""

class Inputs:
    def __init__(self, starts: _U32, operands: _U32, prime: int, leaves: Sequence[list[int]], /) -> None: ...

class System:
    def __len__(self) -> int: ...
    def unknowns(self) -> list[bytes]: ...

class BlockOrder(Enum):
    """The order in which the blocks of an outline are solved for: see outlines/blocks.hpp."""

    NONE = ...
    BY_POLE = ...
    BY_SIZE = ...

class Alphabet:
    """The factors of some denominators, in the order of their poles. Its images are those of a `Splitter`."""

    factors: list[str]
    borders: list[int]
    """Where the factors in the kinematics alone begin and end."""

    def __init__(self, symbols: Sequence[str], dimension: str, factors: Sequence[str], /) -> None: ...
    def outlines(self, images: Sequence[bytes], threads: int, /) -> list[bytes]: ...
    def spell(
        self,
        primes: Remainders,
        images: Sequence[Sequence[bytes]],
        check: TextEvaluator,
        values: _Words,
        threads: int,
        /,
    ) -> list[bytes]:
        """Lift each coefficient from its images, one for each prime. A text that fails the check is empty."""

    def expand(
        self,
        jobs: Sequence[tuple[bytes, list[int], int, list[int]]],
        spelling: Spelling,
        primes: _Words,
        check: TextEvaluator,
        threads: int,
        /,
    ) -> list[bytes]:
        """Bring partial fractions back over one denominator: see apart/expansion.hpp."""

_Fitting: TypeAlias = tuple[_U64, _Words, _U32, BlockOrder, int, Remainders | None]
_Samples: TypeAlias = Sequence[tuple[_Known, list[int], list[int], _U64, _U64, int, int]]

class Splitter:
    """Makes the images: partial fractions modulo a prime."""

    def __init__(self, alphabet: Alphabet, prime: int, /) -> None: ...
    def split_texts(self, quotients: Sequence[_Text], threads: int, /) -> list[bytes]: ...
    def split_residues(
        self,
        source: TermSource,
        divisors: _I32,
        quotients: Sequence[tuple[int, _U64, list[int], list[int]]],
        threads: int,
        /,
    ) -> list[bytes]: ...
    def demands(
        self,
        earlier: Remainders | None,
        known: Sequence[_Known],
        order: BlockOrder,
        memory: int,
        threads: int,
        /,
    ) -> tuple[_U32, _U64]:
        """Return what the outlines need, less what their images make certain: see outlines/fitting.hpp."""

    def fit(
        self,
        fitting: _Fitting,
        samples: _Samples,
        threads: int,
        /,
    ) -> list[bytes]:
        """Fit outlines to their samples: see outlines/fitting.hpp. An image that fails the check is empty."""

def common_factors(prime: int, nodes: _U64, values: _U64, threads: int, /) -> _U64:
    """Return the factor in d of each numerator: see outlines/common_factors.hpp."""

MAX_SHORT_PRIME: int

def sample_short(
    main: tuple[Tape | GraphTape, _U64],
    clearing: tuple[Tape | GraphTape, _U64],
    factors: _U32,
    prime: int,
    points: _U64,
    shapes: _U32,
    masks: _U8,
    values: _U64,
    threads: int,
    memory: int,
    /,
) -> _U64:
    """Do as `sample` does, modulo a short prime: see outlines/short_replay.hpp. It takes no graph."""

def fit_on(
    card: tuple[int, Callable[[_U64, _U64, _U64], bool]],
    splitter: Splitter,
    fitting: _Fitting,
    samples: _Samples,
    threads: int,
    /,
) -> list[bytes]:
    """Fit them on a GPU: see outlines/offloading.hpp."""

class OverMemoryError(MemoryError):
    """The message is the number of bytes that the process holds."""

def return_freed_memory() -> None: ...
def prepare_for_rlimits(message: str, /) -> None: ...
def limit_memory(size: int, /) -> None:
    """Have the kernel's long loops stop once the process holds more. Zero means no limit."""

class JointTop:
    def __init__(self, pilot: Pilot, terms: _Terms, levels: int, /) -> None: ...
    def lines(self) -> int: ...
    def equations(self) -> float: ...
    def solve(self, steps: float, /) -> _Terms | None: ...
    def seeded(self) -> int: ...
    def steps(self) -> int: ...

class Pilot:
    report: Callable[[int], None] | None
    """Any thread calls it from time to time, with the number of sectors that are done."""

    def __init__(
        self,
        families: Sequence[tuple[int, Sequence[_Template], Sequence[_Condition], int]],
        maps: Sequence[tuple[int, Sequence[Sequence[tuple[int, int]]]]],
        groups: Sequence[tuple[Sequence[int], int | None]],
        prime: int,
        prefer_dots: bool,
        long_image: float,
        threads: int,
        /,
    ) -> None: ...
    def resume(
        self,
        interval: float,
        grace: float,
        save: Callable[[str, list[_U8]], None],
        load: Callable[[str], list[_U8]] | None,
        /,
    ) -> None:
        """Go on from what `load` has. Work is saved at the interval, and once finished after the grace."""
    def save(self) -> None: ...
    def survey(self, depth: int, /) -> list[bytes]: ...
    def add_given(self, terms: _Terms, /) -> int: ...
    def add_symmetry(self, number: int, integral: bytes, /) -> int: ...
    def add_redundant(self, depths: Sequence[tuple[int, int]], /) -> _U64: ...
    def candidates(self) -> int: ...
    def reduce(self, terms: _Terms, select: bool, /) -> _Terms: ...
    def begin(self, terms: _Terms, select: bool, /) -> None:
        """Begin to `reduce` in steps: `descend` goes on for so many levels in all, and `end` to the last."""
    def levels(self) -> int: ...
    def descend(self, levels: int, /) -> None: ...
    def waiting(self, lines: int, /) -> _Terms: ...
    def end(self) -> _Terms: ...
    def reduce_candidates(self, first: int, factors: _U64, select: bool, /) -> _Terms: ...
    def reduce_on_cuts(self, candidate: int, /) -> _Terms: ...
    def is_master(self, integral: bytes, /) -> bool: ...
    def handed_on(self) -> int: ...
    def allow(self, equations: int, /) -> None: ...
    def clear_selection(self) -> None: ...
    def equations(self) -> int: ...
    def system(
        self,
        extra: Sequence[tuple[int, bytes]],
        masters: Sequence[bytes],
        sums: Sequence[tuple[int, bytes]] = (),
        top: JointTop | None = None,
        /,
    ) -> System: ...
    def integrals(self, system: System, /) -> list[bytes]: ...
    def retire(self) -> None:
        """Leave only recording to do. If that may lack memory, the sectors are saved and dropped."""
    def record_equations(self, system: System, inputs: Inputs, /) -> _Recording: ...
    def record_solution(
        self, system: System, inputs: Inputs, targets: Sequence[bytes], laporta: bool, long_tape: float, /
    ) -> _Recording:
        """Use the system up."""

def sector_rules(
    given: tuple[_U32, _U32, _U64, _U64, list[int]],
    level: tuple[_U32, _U32, _U32, _U8, _U8, _U64],
    share: tuple[_U64, _U32, _U8, _Words],
    templates: Sequence[Sequence[tuple[Sequence[int], Sequence[int], int]]],
    prime: int,
    /,
) -> tuple[NDArray[Any], ...]:
    """Return the substitutions of one sector: see stages/sector.hpp, whose structs these are, flattened."""

class Tape:
    def __init__(self, starts: _U32, operands: _U32, symbols: int, outputs: _U32, /) -> None: ...
    def pruned(self, kept: _U32, /) -> Tape: ...
    @property
    def numbers(self) -> _U32: ...
    def integers(self) -> list[int]: ...
    def constants(self, prime: int, integers: Sequence[int], /) -> _U64: ...
    @property
    def outputs(self) -> int: ...
    @property
    def slots(self) -> int: ...
    @property
    def length(self) -> int: ...

class GraphTape:
    def __init__(
        self,
        starts: _U32,
        operands: _U32,
        symbols: int,
        graph: _Graph,
        cells: _U32,
        threads: int,
        /,
    ) -> None: ...
    def pruned(self, kept: _U32, threads: int, room: int, /) -> GraphTape: ...
    def integers(self) -> list[int]: ...
    outputs: int
    slots: int
    length: int

def write_out(
    starts: _U32, operands: _U32, one: int, graph: _Graph, cells: _U32, /
) -> tuple[_U32, _U32, _U32]: ...

class Levels:
    """A tape whose samples many threads can share: see tape/levels.hpp."""

    def __init__(self, tape: Tape, capacity: int, /) -> None: ...
    words: _U32
    starts: _U32
    borders: _U32
    constants: _U32
    slots: int

def sample(
    main: tuple[Tape | GraphTape, _U64],
    clearing: tuple[Tape | GraphTape, _U64] | None,
    factors: _U32,
    prime: int,
    points: _U64,
    shapes: _U32,
    masks: _U8,
    values: _U64,
    threads: int,
    memory: int,
    /,
) -> _U64:
    """Fill `values`, and return the numbers of the points at which a tape divided by zero."""

def fractions(primes: Sequence[int], residues: _U64, threads: int, /) -> list[bytes]:
    """Lift each column of residues to a fraction that the last prime confirms, or else to an empty text."""

def multiply(left: _U64, right: _U64, prime: int, /) -> _U64: ...
def find_powers(prime: int, nodes: _U64, values: _U64, threads: int, /) -> _I32: ...

class Denominators:
    def __init__(self, prime_or_original: int | Denominators, /) -> None: ...
    def fit(
        self, nodes: _U64, values: _U64, numerators: _U64, threads: int, /
    ) -> tuple[_U32, _U32, _I32]: ...
    def divide(self, factor: _Words, threads: int, /) -> _I32: ...
    def degrees(self) -> _I32: ...
    def polynomial(self, number: int, /) -> _U64: ...

class TermSource: ...

class Grid:
    def __init__(
        self, variables: int, weights: _I32, bounds: _I32, printed: _I32, limit: int, threads: int, /
    ) -> None: ...
    def exponents(self) -> _I32: ...
    def masks(self) -> _U64: ...
    def sizes(self) -> _U32: ...
    def terms(self, shape: int, /) -> _U32: ...
    def term_source(self, prime: int, point: _Words, /) -> TermSource: ...
    def interpolate(
        self,
        prime: int,
        nodes: _U64,
        rows: int,
        shapes: _U32,
        chunks: Sequence[tuple[int, _U64]],
        point: _Words,
        coefficients: _U64,
        threads: int,
        /,
    ) -> _U64: ...

class Support:
    def __init__(
        self, variables: int, exponents: _I32, starts: _U64, degrees: _I32, dense: int, printed: _I32, /
    ) -> None: ...
    def term_source(self, prime: int, point: _Words, /) -> TermSource: ...
    def solve(
        self, prime: int, roots: _Words, first: int, point: _Words, rows: _U64, values: _U64, threads: int, /
    ) -> None: ...

class Spelling:
    def __init__(
        self, symbols: Sequence[str], divisors: Sequence[int], denominators: Sequence[tuple[str, int]], /
    ) -> None: ...

class Remainders:
    def __init__(self, primes: Sequence[int], check: int, /) -> None: ...

_Numerators: TypeAlias = tuple[
    _U32, _U32, _U32, _I32, _I32, list[_U64], _U64, _U64, dict[int, tuple[int, list[int]]]
]

class LastContents: ...

def lift(
    source: TermSource,
    primes: Remainders,
    numerators: _Numerators,
    spelling: Spelling,
    last: LastContents,
    threads: int,
    /,
) -> list[bytes]: ...

class Eliminator:
    """The paper's elimination. A sum maps unknowns to coefficients, as in air.laporta.coefficients.

    Its results have names and texts in their place. `coefficients` does the algebra.
    """

    def __init__(
        self,
        coefficients: object,
        prime: int,
        remembered_terms: int,
        names: list[str],
        k_name: str,
        masters: Sequence[int],
        masks: int,
        rules: dict[int, dict[int, Any]],
        /,
    ) -> None: ...
    def __len__(self) -> int: ...
    def add(self, equation: dict[int, Any], /) -> None: ...
    def stale(self) -> set[int]: ...
    def bring_up_to_date(self, integral: int, /) -> None: ...
    def rule(self, integral: int, /) -> list[tuple[str, str]]: ...
    def take_changed(self) -> set[int]: ...
    def take_masks(self) -> list[tuple[int, list[tuple[str, str]]]]: ...
    def holders(self) -> list[tuple[int, list[str]]]: ...

class Heartbeat:
    """Sets the time of an open file every so many seconds, on a thread that needs no GIL."""

    def __init__(self, descriptor: int, seconds: float, /) -> None: ...
    def stop(self) -> None: ...

class FileWriter:
    """Writes files on threads of its own. Once a write has failed, each call may raise its OSError."""

    def __init__(self, folder: bytes, mark: bytes, /) -> None:
        """Write under `folder`. A `mark` ends each file, with the CRC-32 of its pieces and a newline."""
    def reserve(self, paths: Sequence[str], /) -> None:
        """Create these files, empty, until the writing begins or one cannot be made."""
    def add(self, path: str, pieces: list[bytes], /) -> None:
        """Write a file, which must be new or empty. Its own folder is made if need be."""
    def finish(self) -> None:
        """Wait until all are written; it raises if any write has ever failed."""

class PoleError(ZeroDivisionError):
    """The values of a `Rewriter` make a denominator vanish. The message is the factor that does."""

class Rewriter:
    def __init__(
        self,
        symbols: Sequence[str],
        steps: tuple[list[tuple[int, str]], list[int], tuple[int, int] | None, int | None],
        factorize: Callable[[str], tuple[str, list[tuple[str, int]]]],
        /,
    ) -> None: ...
    def parts(self, texts: Sequence[_Text], threads: int, /) -> list[list[tuple[str, list[tuple[str, int]]]]]:
        """Return for each text a sum of canonical quotients, each times powers of polynomials."""

DIGIT_BITS: int

def packed_floats(digits: int, numbers: Sequence[Sequence[tuple[str, int]]], /) -> NDArray[np.int64]:
    """Return complex numbers as `Series` takes them. Each part is a hexadecimal mantissa and an exponent."""

class Series:
    """Series solutions of linear differential equations; values/series.hpp has the layout."""

    def __init__(
        self,
        bits: int,
        digits: int,
        shapes: Sequence[Sequence[Sequence[tuple[int, int]]]],
        exponents: Sequence[tuple[int, int]],
        classes: int,
        numbers: NDArray[np.int64],
        /,
    ) -> None: ...
    def expand(self, numbers: NDArray[np.int64], head: int, terms: int, /) -> None: ...
    def solve(
        self, members: Sequence[int], constants: NDArray[np.int64], terms: int, is_alone: bool, /
    ) -> NDArray[np.int64]: ...
    def term(self, unknown: int, kind: int, log: int, n: int, /) -> NDArray[np.int64]: ...
