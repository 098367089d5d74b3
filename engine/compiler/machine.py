"""Optimising LLVM code for this processor, and loading the result."""

import ctypes
import functools
import sys
from collections.abc import Iterable
from typing import Any

import llvmlite.binding as llvm


@functools.cache
def host() -> tuple[str, str, str]:
    """The triple, processor and features that machine code is made for."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def is_x86() -> bool:
    return host()[0].startswith("x86_64")


def target_machine() -> Any:
    triple, cpu, features = host()
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=cpu,
        features=features,
        opt=2,
        reloc="static" if is_x86() else "default",
        codemodel="jitdefault",
        jit=True,
    )


@functools.cache
def _shared_machine() -> Any:
    return target_machine()


def pass_builder() -> Any:
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.loop_unrolling = True
    # Packing one channel's states into a vector only lengthens a filter's critical path.
    tuning.slp_vectorization = False
    return llvm.create_pass_builder(_shared_machine(), tuning)


def link(kernel: str, steps: Iterable[bytes], entry: str) -> Any:
    """One optimised module of the kernel's loop with the steps inlined."""
    module = llvm.parse_assembly(kernel)
    module.triple, module.data_layout = host()[0], str(_shared_machine().target_data)
    for bitcode in steps:
        module.link_in(llvm.parse_bitcode(bitcode))
    for function in module.functions:
        if not function.is_declaration and function.name != entry:
            function.linkage = "internal"
    module.verify()
    builder = pass_builder()
    builder.getModulePassManager().run(module, builder)
    return module


def emit(module: Any) -> bytes:
    return _shared_machine().emit_object(module)


def load(object_code: bytes, entry: str) -> Any:
    """The kernel as a C function, which releases the GIL while it runs."""
    if sys.platform != "linux" or b"numba_" in object_code:
        # This tells LLVM where numba's helpers and the C maths library are.
        from numba.core.registry import cpu_target

        context: Any = cpu_target.target_context
        context.refresh()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
    engine.finalize_object()
    signature = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
    function: Any = signature(engine.get_function_address(entry))
    function.engine = engine  # The code lives as long as its engine.
    return function
