from collections.abc import Iterator

import pytest

from air import kernel


@pytest.fixture(params=kernel.backends(), scope="module")
def backend(request: pytest.FixtureRequest) -> Iterator[str]:
    """Each back end that this processor can run, chosen as a user chooses it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AIR_SIMD", {"avx512": "avx512f"}.get(request.param, request.param))
        assert kernel.backend() == request.param
        yield request.param
    kernel.backend()
