"""The kernels give the same frames without AVX-512, and hold nothing that only x86 has."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import llvmlite.binding as llvm

from tests.dvbs2.signals import as_pairs, transmit
from tests.support import ROOT, need

RECEIVE = """
import sys, numpy as np
from tests.dvbs2.signals import receive_all
(frames,), _ = receive_all([np.fromfile(sys.argv[1], np.int16).reshape(-1, 2)], 14e6)
sys.stdout.buffer.write(b"".join(frames))
"""


def for_arm(kernel):
    """A cached kernel's bitcode as 64-bit ARM assembly."""
    line, _, binary = kernel.read_bytes()[64:].partition(b"\n")
    source = str(llvm.parse_bitcode(binary[json.loads(line)["code_bytes"] :]))
    # The x86 back end has already lowered numba's reference counting, which is no part of the kernel.
    source = source.replace("@llvm.x86.atomic.sub.cc.i64", "@release_reference")
    assert "llvm.x86" not in source, kernel.name
    target = llvm.Target.from_triple("aarch64-unknown-linux-gnu")
    machine = target.create_target_machine(cpu="cortex-a72")
    module = llvm.parse_assembly(source.replace("linkonce_odr", ""))
    module.triple, module.data_layout = target.triple, str(machine.target_data)
    return machine.emit_assembly(module)


def test_avx2_gives_the_same_frames_and_the_kernels_compile_for_arm(tmp_path):
    need(platform.machine() == "x86_64" and "avx2" in Path("/proc/cpuinfo").read_text(), "this processor has no AVX2")
    signal = transmit(12, esn0_db=7.5, tilt_db=3, echo_db=-15)
    as_pairs(signal.samples).tofile(tmp_path / "signal.cs16")
    environment = os.environ | {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx2,+fma,-avx512f",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    frames = subprocess.check_output(
        [sys.executable, "-c", RECEIVE, tmp_path / "signal.cs16"], cwd=ROOT, env=environment
    )
    assert frames == b"".join(signal.frames)

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    assembly = {path.name.split("-")[0]: for_arm(path) for path in tmp_path.glob("grbstation/*.kernel")}
    assert "sqadd\tv" in assembly["grbstation.dvbs2.ldpc._update_layers"]
    assert "fmla\tv" in assembly["grbstation.dsp.downconverter._convert"]
