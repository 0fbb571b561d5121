"""What `air show` prints of the tree and its masks. Algebra is loaded only where a mask is evaluated."""

import re
from collections.abc import Iterable, Iterator, Sequence

from air.algebra.coefficient import Coefficient
from air.errors import AirError
from air.family.integral import Integral, Row
from air.formats.write.listing import plain_text
from air.runtime import Runtime
from air.store import Results
from air.store.directory import Directory, NotReducedError
from air.store.map_file import integral_from_text
from air.store.tree import Terms, Tree

_ONE = Integral("1")


def mask_text(directory: Directory, name: str, full: bool, runtime: Runtime) -> str:
    """Return the definition of `f[12]` or `K(3)`, or with `full` its value.

    An f[i] of `air tidy` is defined as a coefficient in a result, so it is always its value that is given.
    """
    tree, number = Tree(directory), int(re.sub(r"\D", "", name)[:20])
    is_k = name.lstrip().startswith("K")
    count = tree.census.k_masks if is_k else tree.census.f_masks
    if not 1 <= number <= count:
        setting = "`masters`" if is_k else "`check_values` or `max_substitute`"
        reason = f"they are numbered from 1 to {count}" if count else f"such masks come with {setting}"
        raise AirError(f"{directory.path.absolute()} has no mask {name}: {reason}")
    if is_k:
        terms = tree.k_mask(number)
        return plain_text(_melted(directory, tree, {_ONE: terms}, runtime)[_ONE] if full else terms)
    if number in tree.postponed:
        seed, master = tree.postponed[number]
        return dict(equation_terms(directory, seed, True, runtime) or []).get(master, "0")
    if full:
        return _melted(directory, tree, {_ONE: [(_ONE, f"f[{number}]")]}, runtime)[_ONE][0][1]
    products, inverted = tree.f_mask(number)
    if inverted or len(products) > 1 or len(products[0]) > 1:
        return "1/" * inverted + " + ".join(
            "*".join(f"({factor})" for factor in product) for product in products
        )
    return products[0][0]


def equation_terms(directory: Directory, integral: Integral, full: bool, runtime: Runtime) -> Terms | None:
    """Return the result for the integral, else its equation in the tree, else None."""
    tree = Tree(directory)
    if not (full and integral in tree.unmelted):
        try:
            return directory.result(integral)
        except NotReducedError:
            pass
    terms = tree.equation(integral)
    if terms is None:
        return None
    masked = any(tree.k_number(unknown) or text.startswith("f[") for unknown, text in terms)
    basis = tree.basis
    if full and (
        masked or any(basis.get(unknown, [(unknown, "1")]) != [(unknown, "1")] for unknown, _ in terms)
    ):
        terms = _melted(directory, tree, {integral: terms}, runtime)[integral]
    masters = {*directory.masters, *basis}
    if others := [
        str(unknown) for unknown, _ in terms if unknown not in masters and not tree.k_number(unknown)
    ]:
        doubt = f"{', '.join(others[:3])}{' and others' if others[3:] else ''} may not be masters"
        runtime.progress.notice(
            f"{integral} is not in RESULTS, and this is its equation in the tree: {doubt}"
        )
    return terms


def full_results(directory: Results, integrals: Iterable[Integral]) -> Iterator[Row]:
    """Yield what `Directory.row` gives, with stages and all that `air melt` has yet to write evaluated."""
    melted: dict[Integral, Sequence[tuple[Integral, Coefficient]]] = {}
    if directory.record.is_staged:
        from air.jobs.stages import multiplied_out

        integrals = list(integrals)
        melted = multiplied_out(directory, ((one, directory.row(one)) for one in integrals), Runtime())
    elif (
        isinstance(directory, Directory)
        and "reduce" in directory.state
        and (unmelted := set((tree := Tree(directory)).unmelted))
    ):
        integrals = list(integrals)
        seeds = [integral for integral in integrals if integral in unmelted]
        sums = {seed: [(seed, "1")] if (terms := tree.equation(seed)) is None else terms for seed in seeds}
        melted = dict(_rows(directory, tree, sums, Runtime()))
    for integral in integrals:
        yield integral, melted[integral] if integral in melted else directory.row(integral)


def named_results(
    directory: Results, names: Iterable[str]
) -> Iterator[tuple[str, Sequence[tuple[Integral, Coefficient]]]]:
    """Return the `full_results` for integrals that stay text, which is far quicker. Stages stay."""
    if directory.record.is_staged:
        return ((name, directory.row(integral_from_text(name))) for name in names)
    if isinstance(directory, Directory) and not ("reduce" in directory.state and Tree(directory).unmelted):
        return directory.rows(names)
    return ((str(one), terms) for one, terms in full_results(directory, map(integral_from_text, names)))


def _melted(
    directory: Directory, tree: Tree, sums: dict[Integral, Terms], runtime: Runtime
) -> dict[Integral, Terms]:
    return {
        seed: [(m, str(one)) for m, one in terms] for seed, terms in _rows(directory, tree, sums, runtime)
    }


def _rows(directory: Directory, tree: Tree, sums: dict[Integral, Terms], runtime: Runtime) -> Iterator[Row]:
    from air.laporta.melting import melt_sums
    from air.laporta.substitution import Definitions

    request = directory.request
    return melt_sums(Definitions(tree, request.field), sums, request, runtime)
