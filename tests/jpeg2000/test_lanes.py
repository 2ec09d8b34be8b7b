"""Each processor's table look-up is its own instruction, whichever processor runs the tests."""

import llvmlite.binding as llvm
import pytest
from llvmlite import ir

from grbstation.jpeg2000.lanes import emit_look_up

ENTRIES = [(37 * number + 11) % 256 for number in range(46)]
PROCESSORS = {
    "avx2": ("x86_64", "haswell", 32, "vpshufb", 3),
    "avx512": ("x86_64", "icelake-client", 32, "vperm", 1),
    "ssse3": ("x86_64", "tremont", 16, "pshufb", 3),
    "neon": ("aarch64", "cortex-a76", 16, "tbl", 1),
}


def compiled(instructions, indices=None):
    architecture, processor, lanes, _, _ = PROCESSORS[instructions]
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    vector, source = ir.VectorType(ir.IntType(8), lanes), ir.Module()
    source.triple = f"{architecture}-unknown-linux-gnu"
    function = ir.Function(source, ir.FunctionType(vector, [vector]), "look_up")
    builder = ir.IRBuilder(function.append_basic_block())
    index = function.args[0] if indices is None else ir.Constant(vector, indices)
    builder.ret(emit_look_up(builder, ENTRIES, index, instructions))
    machine = llvm.Target.from_triple(source.triple).create_target_machine(cpu=processor)
    module, passes = llvm.parse_assembly(str(source)), llvm.create_pass_builder(machine, llvm.PipelineTuningOptions(2))
    passes.getModulePassManager().run(module, passes)
    return str(module), machine.emit_assembly(module)


@pytest.mark.parametrize("instructions", PROCESSORS)
def test_a_look_up_is_a_few_vector_instructions(instructions):
    *_, mnemonic, count = PROCESSORS[instructions]
    lines = [line.split()[0] for line in compiled(instructions)[1].splitlines() if line.startswith("\t")]
    code = [name for name in lines if not name.startswith(".")]
    assert sum(name.startswith(mnemonic) for name in code) == count and len(code) < 20


@pytest.mark.parametrize("instructions", ["avx2", "avx512", "ssse3"])
def test_llvm_evaluates_a_look_up_to_the_entries(instructions):
    lanes = PROCESSORS[instructions][2]
    for first in range(-1, 46, 15):
        indices = [min(first + lane, 45) for lane in range(lanes)]
        wanted = ", ".join(f"i8 {((ENTRIES[at] if at >= 0 else 0) ^ 128) - 128}" for at in indices)
        assert f"<{wanted}>" in compiled(instructions, indices)[0] or len(set(indices)) == 1
