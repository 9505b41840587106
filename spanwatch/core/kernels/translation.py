"""Has numba turn a kernel into a C function, and that into machine code that needs no numba to run."""

from collections.abc import Sequence
from typing import Any

import numba
from llvmlite import binding
from numba import types

from spanwatch.core.kernels.arguments import MOST_RESULTS, Kind
from spanwatch.core.kernels.machine_code import ENTRY, target_machine

_functions: list[Any] = []  # they own the memory that the code is in


def translate(dispatcher: Any, kinds: Sequence[Kind]) -> tuple[int, bytes | None]:
    """Compiles a kernel to a C function, and returns its address in this process and its object file.

    It takes a pointer for the number of results and the results, then each number, and each array's address and shape.
    There is no object file if the code would call back into numba.
    """
    parameters, arguments, signature = {"results": types.CPointer(types.int64)}, [], []
    for number, kind in enumerate(kinds):
        if isinstance(kind, tuple):
            item, shape = numba.from_dtype(kind[0]), [f"size_{number}_{axis}" for axis in range(kind[1])]
            parameters |= {f"array_{number}": types.CPointer(item)} | dict.fromkeys(shape, types.int64)
            arguments.append(f"carray(array_{number}, ({', '.join(shape)},))")
            signature.append(types.Array(item, kind[1], "C"))
        else:
            parameters[f"number_{number}"] = types.float64 if kind is float else types.int64
            arguments.append(f"number_{number}")
            signature.append(parameters[f"number_{number}"])
    dispatcher.compile(tuple(signature))
    returned = _returned(dispatcher.overloads[tuple(signature)].signature.return_type)
    # numba needs a function with just these parameters, so it is written out.
    lines = [
        f"def entry({', '.join(parameters)}):",
        f"found = kernel({', '.join(arguments)})",
        *(f"results[{at}] = {each}" for at, each in enumerate(returned, start=1)),
        f"results[0] = {len(returned)}",
    ]
    names = {"kernel": dispatcher, "carray": numba.carray, "__name__": __name__}
    exec("\n    ".join(lines), names)
    function = numba.cfunc(types.void(*parameters.values()), error_model="numpy")(names["entry"])
    _functions.append(function)
    return function.address, _object_file(function)


def _returned(result: Any) -> list[str]:
    if result == types.none:
        return []
    if isinstance(result, types.Integer):
        return ["found"]
    parts = list(result) if isinstance(result, types.BaseTuple) else []
    if 1 < len(parts) <= MOST_RESULTS and all(isinstance(each, types.Integer) for each in parts):
        return [f"found[{at}]" for at in range(len(parts))]
    raise TypeError(f"a kernel that Python calls cannot return {result}")


def _object_file(function: Any) -> bytes | None:
    module, machine = binding.parse_assembly(function.inspect_llvm()), target_machine()
    for each in (*module.functions, *module.global_variables):
        if each.name == function.native_name:
            each.name = ENTRY
        elif not each.is_declaration:
            each.linkage = "internal"  # so that the paths for exceptions, which none of them takes, are dropped
    builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    needed = (each.name for each in (*module.functions, *module.global_variables) if each.is_declaration)
    return bytes(machine.emit_object(module)) if all(name.startswith("llvm.") for name in needed) else None
