"""Where a group of code blocks keeps its state. Each item is a vector with a byte for each lane.

All of it is one array, so that the passes need one address register and reach the rest by constant offsets.
"""

import numpy as np

from grbstation.dsp.vector import aligned
from grbstation.jpeg2000.header import MAX_BLOCK_SIDE
from grbstation.jpeg2000.lanes import LANES

# First come the MQ decoder's contexts, then what differs from block to block.
CONTEXT_COUNT = 18
BLOCK_WIDTH, BLOCK_HEIGHT, BLOCK_PLANES, HORIZONTAL_WEIGHT, VERTICAL_WEIGHT, DIAGONAL_WEIGHT, TABLE_START = (
    (CONTEXT_COUNT + number) * LANES for number in range(7)
)

# Then four arrays of samples, each with a border. A sample's place is that of its flags.
COLUMN = LANES
ROW = (MAX_BLOCK_SIDE + 2) * COLUMN
_ARRAY = (MAX_BLOCK_SIDE + 2) * ROW + 6 * COLUMN  # the extra keeps the arrays out of each other's cache sets
FIRST_SAMPLE = 32 * LANES + ROW + COLUMN
NEIGHBOURS, MAGNITUDE_LOW, MAGNITUDE_HIGH = _ARRAY, 2 * _ARRAY, 3 * _ARRAY

# A sample's flags. OUTSIDE lies beyond its lane's block; VISITED was coded by this plane's propagation pass.
SIGNIFICANT, NEGATIVE, REFINED, OUTSIDE, VISITED = 1, 2, 4, 8, -128


def new_workspace() -> np.ndarray:
    return aligned(FIRST_SAMPLE + 4 * _ARRAY, np.int8)
