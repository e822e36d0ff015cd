"""Random numbers for kernels (SplitMix64). The whole state is one word, which the caller owns."""

import numpy as np
from numpy.typing import NDArray

from gridfront.arrays import Floats
from gridfront.solvers.kernels.compiling import helper

Dice = NDArray[np.uint64]


def dice_for(seed: int) -> Dice:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@helper
def uniform(dice: Dice) -> float:
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    return uniform_at(dice[0], 0)


@helper
def uniform_at(word: np.uint64, offset: int) -> float:
    """The number `offset` draws after `word`. With no state to update, a loop over offsets vectorises."""
    bits = word + np.uint64(offset) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@helper
def reserve(dice: Dice, count: int) -> np.uint64:
    """Skips `count` draws, and gives the word from which `uniform_at` finds them."""
    word: np.uint64 = dice[0] + np.uint64(0x9E3779B97F4A7C15)
    dice[0] += np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    return word


@helper
def below(dice: Dice, count: int) -> int:
    return int(uniform(dice) * count)


@helper
def roulette(dice: Dice, cumulative: Floats) -> int:
    """An index, as likely as its share of the weights whose running sum is given."""
    mark, low, high = uniform(dice) * cumulative[-1], 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] > mark:
            high = middle
        else:
            low = middle + 1
    return low
