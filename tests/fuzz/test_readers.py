"""A short, seeded stand-in for the fuzzer in run.py."""

import re
from collections import Counter
from pathlib import Path
from random import Random

import pytest
from fuzz.readers import READERS
from fuzz.samples import SAMPLES

from air.errors import AirError

CASES = [
    pytest.param(name, sample, id=f"{name}-{place}")
    for name, samples in SAMPLES.items()
    for place, sample in enumerate(samples)
    if name not in ("record", "result")
]
TOKENS = [*"()[]{},:;=^*/-.0#&'\n\u2212\u00b2", "", "10^10", "[]", "{}", "d", "k", "- ", "1/0", "B(1)"]


def damaged(sample: str, random: Random) -> bytes:
    tokens = re.findall(r"\w+|\W", sample)
    for _ in range(random.randint(1, 2)):
        tokens[random.randrange(len(tokens))] = random.choice(random.choice([tokens, TOKENS]))
    return "".join(tokens).encode()


@pytest.mark.parametrize(("name", "sample"), CASES)
def test_damaged_input_is_read_or_refused_in_one_line(name: str, sample: str, tmp_path: Path) -> None:
    READERS[name](sample.encode(), tmp_path)
    random = Random(sample)
    refusals = Counter[str]()
    for _ in range(60):
        try:
            READERS[name](damaged(sample, random), tmp_path)
        except AirError as error:
            refusals[str(error)] += 1
    assert len(refusals) > 3
    assert not [message for message in refusals if "\n" in message]
