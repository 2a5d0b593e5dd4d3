"""Physical constants, and the array types used throughout."""

import math
from typing import Any

from numpy.typing import NDArray

GRAVITY = 9.80665  # m/s2
ATMOSPHERE = 101325.0  # Pa
WATER_WEIGHT = 998.2 * GRAVITY  # N/m3 of cold water, with which makers test
RPM = math.tau / 60  # rad/s in one revolution a minute

Array = NDArray[Any]
