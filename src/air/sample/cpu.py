"""The sampler that runs on this machine's processor, in the kernel's vector loops."""

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.sample.sampler import Functions, Masks, Residues


class CpuSampler:
    def sample(
        self, functions: Functions, prime: int, points: Residues, shapes: NDArray[np.uint32], masks: Masks
    ) -> Residues:
        sizes = np.bitwise_count(masks).sum(axis=1, dtype=np.int64)
        values = np.empty(int(sizes[shapes].sum()), dtype=np.uint64)
        tapes = functions.main.at(prime), functions.clearing.at(prime) if functions.clearing else None
        if len(
            kernel.sample(*tapes, functions.factors, prime, points, shapes, masks, values, functions.threads)
        ):
            raise kernel.UnluckyError
        return values
