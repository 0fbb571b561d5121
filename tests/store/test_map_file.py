import zlib

import pytest

from air.errors import AirError
from air.family.integral import Integral
from air.store.files import integral_at, map_path
from air.store.map_file import DamagedError, equation_bytes, equation_terms

TARGET = Integral("B", (1, -4, 1, 1))
TERMS = [(Integral("B", (1, 0, 1, 0)), b"(-d+3)/(s*(d-4)*(s+t))"), (Integral("m1"), b"f[12]")]


def test_a_result_is_a_maple_equation_with_one_term_a_line() -> None:
    body = b"B(1,-4,1,1) =\n+ ((-d+3)/(s*(d-4)*(s+t)))*B(1,0,1,0)\n+ (f[12])*m1\n"
    data = equation_bytes(TARGET, TERMS)
    assert data == body + b"; # crc32 %08x\n" % zlib.crc32(body)
    assert equation_terms(TARGET, data) == TERMS
    assert equation_terms(TARGET, equation_bytes(TARGET, [])) == []


def test_every_changed_byte_and_every_truncation_is_noticed() -> None:
    data = equation_bytes(TARGET, TERMS)
    for k in range(len(data)):
        for damaged in (data[:k], data[:k] + bytes([data[k] ^ 1]) + data[k + 1 :]):
            with pytest.raises(DamagedError):
                equation_terms(TARGET, damaged)


def test_a_file_copied_over_another_is_noticed() -> None:
    with pytest.raises(DamagedError, match="another integral"):
        equation_terms(Integral("B", (1, -3, 1, 1)), equation_bytes(TARGET, TERMS))


def test_a_result_has_the_path_given_in_the_paper() -> None:
    assert map_path(TARGET) == "B_1_3_4/B_1_-4_1_1.map"
    assert integral_at("B_1_3_4/B_1_-4_1_1.map", {"B": 4}) == TARGET
    assert integral_at("B_1_3/B_1_-4_1_1.map", {"B": 4}) is None


@pytest.mark.parametrize("name", ["../B", "/tmp/B", "..", "", "B\n"])
def test_a_name_cannot_lead_out_of_the_directory(name: str) -> None:
    for integral in (Integral(name), Integral(name, (1, 0))):
        with pytest.raises(AirError, match="cannot name a file"):
            map_path(integral)
