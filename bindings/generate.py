"""Writes the declarations that the bindings take from include/thalweg.h. Run it with `make declarations`."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "Generated from thalweg.h by `make declarations`. Do not edit."
WIDTH = 120


@dataclass
class Function:
    """A C function, or a type of callback. Types are spelt without blanks, as in `constdouble*`."""

    name: str
    result: str
    parameters: list[tuple[str, str]]


@dataclass
class Header:
    constants: dict[str, int]
    callbacks: list[Function]
    functions: list[Function]


def read_header() -> Header:
    text = re.sub(r"/\*.*?\*/|//[^\n]*", "", (ROOT / "include/thalweg.h").read_text(), flags=re.DOTALL)
    constants = {name: int(value) for name, value in re.findall(r"#define (THALWEG_\w+) \(?(-?\d+)\)?\s*\n", text)}
    text = re.sub(r"#.*|\bstruct\b", "", text)
    callbacks = re.findall(r"typedef ([\w *]+)\(\*(thalweg_\w+)\)\(([^)]*)\);", text)
    functions = re.findall(r"([\w *]+?)\b(thalweg_\w+)\(([^)]*)\);", text)
    return Header(constants, [parse(*found) for found in callbacks], [parse(*found) for found in functions])


def parse(result: str, name: str, parameters: str) -> Function:
    pairs = re.findall(r"([\w\s]+[\s*]+)(\w+)\s*(?:,|$)", parameters)
    return Function(name, "".join(result.split()), [("".join(kind.split()), label) for kind, label in pairs])


def wrap(opening: str, items: list[str], closing: str) -> list[str]:
    """A Fortran statement with a list in it, continued if it is too long."""
    whole = opening + ", ".join(items) + closing
    return [whole] if len(whole) <= WIDTH else [opening + ", ".join(items) + " &", " " * 8 + closing]


def fortran_constants(header: Header) -> list[str]:
    lines = [f"! {NOTICE}", "! Valid in both fixed and free source form."]
    for name, value in header.constants.items():
        lines += [f"      INTEGER {name}", f"      PARAMETER ({name} = {value})"]
    return lines


FORTRAN_SCALARS = {"int": "integer(c_int)", "int64_t": "integer(c_int64_t)", "double": "real(c_double)"}


def fortran_parameter(kind: str, name: str) -> str:
    """An array is optional, since an absent argument is passed as NULL."""
    if kind in FORTRAN_SCALARS:
        return f"{FORTRAN_SCALARS[kind]}, value :: {name}"
    if kind.endswith("_fn"):
        return f"type(c_funptr), value :: {name}"
    if kind == "double*" and name != "value":
        return f"real(c_double), intent(inout) :: {name}(*)"
    declaration = {
        "void*": "type(c_ptr), value :: {}",
        "thalweg_solver*": "type(c_ptr), value :: {}",
        "constthalweg_solver*": "type(c_ptr), value :: {}",
        "constchar*": "character(kind=c_char), intent(in) :: {}(*)",
        "constchar**": "type(c_ptr), intent(inout) :: {}",
        "constdouble*": "real(c_double), intent(in), optional :: {}(*)",
        "constint64_t*": "integer(c_int64_t), intent(in), optional :: {}(*)",
        "double*": "real(c_double), intent(inout) :: {}",
        "int64_t*": "integer(c_int64_t), intent(inout) :: {}",
    }
    return declaration[kind].format(name)


def fortran_interfaces(header: Header) -> list[str]:
    lines = [f"! {NOTICE}", "module thalweg_abi", "  use, intrinsic :: iso_c_binding", "  implicit none", "  interface"]
    for function in header.functions:
        name = function.name.replace("thalweg_", "abi_")
        unit = "subroutine" if function.result == "void" else "function"
        labels = [label for _, label in function.parameters]
        lines += wrap(f"    {unit} {name}(", labels, f") bind(C, name='{function.name}')")
        lines += ["      import", *(f"      {fortran_parameter(*parameter)}" for parameter in function.parameters)]
        if unit == "function":
            result = "type(c_ptr)" if function.result.endswith("*") else FORTRAN_SCALARS[function.result]
            lines.append(f"      {result} :: {name}")
        lines.append(f"    end {unit}")
    return [*lines, "  end interface", "end module"]


def python_type(kind: str) -> str:
    if kind.endswith("_fn"):
        return "c_void_p"  # So that None may be passed too.
    scalars = {"void": "None", "int": "c_int", "int64_t": "c_int64", "double": "c_double", "constchar*": "c_char_p"}
    return "c_void_p" if kind not in scalars and kind.endswith("*") else scalars[kind]


def python_declarations(header: Header) -> list[str]:
    def types(function: Function) -> str:
        return ", ".join(map(python_type, [function.result, *(kind for kind, _ in function.parameters)]))

    def short(name: str) -> str:
        return name.partition("_")[2]

    return [
        f"# {NOTICE}",
        '"""The whole C interface, without its prefix. A pointer is an address, a ctypes pointer or None."""',
        "",
        "from ctypes import CFUNCTYPE, c_char_p, c_double, c_int, c_int64, c_void_p",
        "",
        "from ._library import declare",
        "",
        *(f"{short(name)} = {value}" for name, value in header.constants.items()),
        "",
        *(f"{short(callback.name)} = CFUNCTYPE({types(callback)})" for callback in header.callbacks),
        "",
        *(f'{short(function.name)} = declare("{function.name}", {types(function)})' for function in header.functions),
    ]


def generate() -> dict[Path, str]:
    header = read_header()
    files = {
        "fortran/thalweg.inc": fortran_constants(header),
        "fortran/thalweg_abi.inc": fortran_interfaces(header),
        "python/thalweg/abi.py": python_declarations(header),
    }
    return {ROOT / "bindings" / name: "\n".join(lines) + "\n" for name, lines in files.items()}


if __name__ == "__main__":
    for path, text in generate().items():
        path.write_text(text)
