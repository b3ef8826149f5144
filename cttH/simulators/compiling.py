"""How the simulators' loops are compiled. Importing this module imports numba."""

import hashlib
from pathlib import Path
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

inlined = njit(_nrt=False, forceinline=True, error_model="numpy", no_cpython_wrapper=True)
"""For the parts of a loop. They allocate nothing, and counting references would treble the time."""


def source_stamp() -> str:
    """numba's cache sees only a function's own file change, but is keyed on its closure too."""
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@intrinsic
def prefetch(_: Any, rows: Any, index: Any) -> Any:
    """Ask the processor to start loading a row of an array. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        address = builder.bitcast(builder.gep(array.data, [arguments[1]]), cgutils.voidptr_t)
        for_reading_soon = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, *for_reading_soon])
        return context.get_dummy_value()

    return types.none(rows, types.intp), generate
