"""A result as JSON, with a line for each point and each selection."""

import json
import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from gpu_mokp._io.instances.json_instance import instance_from_json, instance_to_json
from gpu_mokp._io.results.record import check_version, field, from_record, to_record
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.problem import Array, Bytes
from gpu_mokp._model.result import Result

_SELECTIONS_START = b' "selections": [\n'
_END = b" ]\n}\n"
_BEFORE_BITS, _AFTER_BITS = b'  "', b'",\n'


def write(result: Result, stream: BinaryIO) -> None:
    stream.write(b"{\n")
    for key, value in (to_record(result) | {"instance": instance_to_json(result.instance)}).items():
        stream.write(f' "{key}": {json.dumps(value)},\n'.encode())
    _write_rows("objectives", result.objectives, stream)
    if result._quantities is not None:
        _write_rows("quantities", result._quantities, stream)
    stream.write(_SELECTIONS_START)
    for rows in row_blocks(len(result), result.instance.n_items):
        lines = _selection_lines(result.packed_selections[rows], result.instance.n_items)
        stream.write(lines if rows.stop < len(result) else lines[:-2] + b"\n")
    stream.write(_END)


def _write_rows(key: str, array: Array, stream: BinaryIO) -> None:
    stream.write(f' "{key}": ['.encode())
    for rows in row_blocks(*array.shape):
        text = json.dumps(array[rows].tolist())[1:-1].replace("], [", "],\n  [")
        stream.write(f"{',' if rows.start else ''}\n  {text}".encode())
    stream.write(b"\n ],\n")


def _selection_lines(packed: Bytes, n_items: int) -> bytes:
    lines = np.empty((len(packed), n_items + 6), np.uint8)
    lines[:, :3], lines[:, -3:] = list(_BEFORE_BITS), list(_AFTER_BITS)
    np.add(np.unpackbits(packed, axis=1, count=n_items), ord("0"), out=lines[:, 3:-3])
    return lines.tobytes()


def read(path: Path) -> Result:
    where = str(path)
    with path.open("rb") as stream:
        streamed = _read_own_layout(stream)
    if streamed is None:
        record, packed, width = _parse(path.read_bytes(), where), None, None
    else:
        head, packed, width = streamed
        record = _parse(head, where)
    check_version(record, where)
    instance = instance_from_json(field(record, "instance", dict, where), where)
    if packed is None:
        packed = _pack(field(record, "selections", list, where), instance.n_items, where)
    elif width != instance.n_items:
        raise _bad_selection(1, instance.n_items, where)
    return from_record(record, instance, field(record, "objectives", list, where), packed, where)


def _read_own_layout(stream: BinaryIO) -> tuple[bytes, Bytes, int] | None:
    """The JSON without its selections, those packed, and their width; None for any other layout.

    Selections are nearly all of a large file. Packed as they are read, they take an eighth of its
    size in memory, where the JSON parser would take three times its size.
    """
    head = bytearray()
    for line in stream:
        head += line
        if line == _SELECTIONS_START:
            break
    start = stream.tell()
    line_length = len(stream.readline())
    # The last line has no comma.
    n_rows, rest = divmod(stream.seek(0, 2) - start - len(_END) + 1, max(line_length, 1))
    n_items = line_length - 6
    if rest or n_items < 1 or n_rows < 1:
        return None
    stream.seek(start)
    packed = np.empty((n_rows, (n_items + 7) // 8), np.uint8)
    for rows in row_blocks(n_rows, n_items):
        if rows.stop < n_rows:
            text = stream.read((rows.stop - rows.start) * line_length)
        elif (text := stream.read()).endswith(b"\n" + _END):
            text = text[: -len(_END) - 1] + b",\n"
        else:
            return None
        lines = np.frombuffer(text, np.uint8).reshape(-1, line_length)
        packed[rows] = np.packbits(lines[:, 3:-3] == ord("1"), axis=1)
        if _selection_lines(packed[rows], n_items) != text:
            return None
    return bytes(head + _END), packed, n_items


def _parse(text: bytes, where: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{where}, line {error.lineno}: not valid JSON: {error.msg}") from error
    except UnicodeDecodeError as error:
        line = text.count(b"\n", 0, error.start) + 1
        raise InputError(f"{where}, line {line}: not {error.encoding}; save it as UTF-8") from error
    except (ValueError, RecursionError) as error:
        cause = "a number is too long, or lists are nested too deeply"
        raise InputError(f"{where}: {cause}") from error


def _pack(selections: list[Any], n_items: int, where: str) -> Bytes:
    is_selection = re.compile(f"[01]{{{n_items}}}").fullmatch
    for number, selection in enumerate(selections, 1):
        if not isinstance(selection, str) or not is_selection(selection):
            raise _bad_selection(number, n_items, where)
    packed = np.empty((len(selections), (n_items + 7) // 8), np.uint8)
    for rows in row_blocks(len(selections), n_items):
        characters = np.frombuffer("".join(selections[rows]).encode(), np.uint8)
        packed[rows] = np.packbits(characters.reshape(-1, n_items) == ord("1"), axis=1)
    return packed


def _bad_selection(number: int, n_items: int, where: str) -> InputError:
    return InputError(f"{where}: selection {number} must be a string of {n_items} 0s and 1s")
