"""A stage as a program of its own."""

import sys

from grbstation.station.wire.stage import run_stage

run_stage(int(sys.argv[1]))
