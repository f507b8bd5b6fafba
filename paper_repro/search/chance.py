"""Random numbers for kernels, which cannot use NumPy's without counting references."""

import numpy as np

from paper_repro.support.compiled import Ints, inline_kernel, light_kernel


def new_stream(*seed: int) -> Ints:
    """The state of a generator."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@light_kernel
def uniform(stream: Ints) -> float:
    """A number from 0 up to 1, by SplitMix64 (Steele, Lea and Flood, 2014)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> np.uint64(31))
    return float(bits >> np.uint64(11)) / 2.0**53


@inline_kernel
def below(stream: Ints, count: int) -> int:
    """A whole number from 0 up to ``count``."""
    return int(uniform(stream) * count)


@light_kernel
def jump(stream: Ints, longest: int) -> int:
    """From 1 to ``longest``, either way. Short jumps are the likeliest."""
    share = uniform(stream)
    length = 1 + int(share * share * share * longest)
    return length if uniform(stream) < 0.5 else -length
