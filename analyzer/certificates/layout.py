"""A certificate as text."""

import json

from analyzer.files import JsonObject


def laid_out(document: JsonObject) -> bytes:
    """One line for each cell, piece, parameter and scenario."""

    def text(value: object, depth: int) -> str:
        inner, outer = "\n" + "  " * (depth + 1), "\n" + "  " * depth
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[" + ",".join(inner + json.dumps(item) for item in value) + outer + "]"
        if isinstance(value, dict) and value.keys() & {"kind", "scenarios", "cuts"}:
            return "{" + ",".join(f'{inner}"{key}": {text(v, depth + 1)}' for key, v in value.items()) + outer + "}"
        return json.dumps(value)

    return (text(document, 0) + "\n").encode()
