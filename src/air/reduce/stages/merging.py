"""Rules are put into those that hold them, wherever that makes the table no longer."""

from collections import defaultdict
from collections.abc import Container

from air.reduce.stages.arithmetic import Arithmetic
from air.reduce.stages.pivoting import Terms

# A rule that goes may leave so many more terms behind, for it also takes a stage with it at times.
_WORTH = 3


def terms_of(weight: int) -> float:
    """Return about how many terms a coefficient of this weight has, with its integral counted as one."""
    return 1 + (weight / 5) ** 4


def merge(rules: dict[int, Terms], kept: Container[int], arithmetic: Arithmetic) -> None:
    """Merge rules, of which each stands before those that it holds. Those for the `kept` stay."""
    weights, users = arithmetic.weights, defaultdict[int, set[int]](set)
    for key, terms in rules.items():
        for source in terms:
            users[source].add(key)
    for key in list(reversed(rules)):
        terms, holders = rules[key], sorted(users[key])
        if key in kept or not _pays(key, terms, [rules[user] for user in holders], weights):
            continue
        del rules[key]
        for source in terms:
            users[source].remove(key)
        for user in holders:
            into = rules[user]
            factor = into.pop(key)
            for source, value in terms.items():
                pairs = [(factor, value), (into.pop(source), 1)] if source in into else [(factor, value)]
                if total := arithmetic.dot(pairs):
                    into[source] = total
                    users[source].add(user)
                else:
                    users[source].remove(user)


def _pays(key: int, terms: Terms, holders: list[Terms], weights: dict[int, int]) -> bool:
    spare = _WORTH + sum([terms_of(weights[value]) for value in terms.values()])
    spare += sum([terms_of(weights[into[key]]) for into in holders])
    for into in holders:
        factor = weights[into[key]] - 1
        for source, value in terms.items():
            if old := into.get(source):
                spare -= terms_of(weights[old] + factor + weights[value] - 1) - terms_of(weights[old])
            else:
                spare -= terms_of(factor + weights[value])
            if spare < 0:
                return False
    return True
