"""The JSON Schema of the documents, and reading a stored one. A stored file may come from anyone."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files

from analyzer.errors import InputError, StackelbergError
from analyzer.files import JsonObject
from analyzer.report.pages import KINDS, SCHEMA, Document
from analyzer.spelling import shortened

MAX_BYTES = 64 << 20


def json_schema() -> JsonObject:
    """The schema of every kind of document. Each file in schema/ gives some of its definitions."""
    definitions: JsonObject = {}
    for part in sorted(files(__package__).joinpath("schema").iterdir(), key=lambda part: part.name):
        if part.name.endswith(".json"):
            definitions |= json.loads(part.read_text(encoding="utf-8"))["$defs"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A result of stackelberg",
        "description": "Later releases may add keys, which a reader should pass over.",
        "type": "object",
        "required": ["schema", "kind"],
        "properties": {"schema": {"const": SCHEMA}, "kind": {"enum": list(KINDS)}},
        "allOf": [
            {"if": {"required": ["kind"], "properties": {"kind": {"const": kind}}}, "then": {"$ref": f"#/$defs/{kind}"}}
            for kind in KINDS
        ],
        "$defs": definitions,
    }


def read_document(path: str | os.PathLike[str]) -> Document:
    """The document in the file, valid by the schema. Raises InputError, naming the file and the key."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(name, f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > MAX_BYTES:
        raise InputError(name, f"is too large: the limit is {MAX_BYTES >> 20} MB")
    try:
        document = json.loads(content, parse_float=_finite, parse_constant=_finite)
        _validate(document, name)
    except RecursionError:
        raise InputError(name, "is nested too deeply") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            name, f"is not JSON ({shortened(str(error), 100)}): give a file written by --format json"
        ) from None
    return document


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return number


def _validate(document: object, name: str) -> None:
    from jsonschema import Draft202012Validator  # type: ignore[import-untyped, unused-ignore]
    from jsonschema.exceptions import best_match  # type: ignore[import-untyped, unused-ignore]

    if not isinstance(document, dict) or "schema" not in document or "kind" not in document:
        raise InputError(name, "is not a result of stackelberg: it lacks the keys 'schema' and 'kind'")
    if type(document["schema"]) is int and document["schema"] > SCHEMA:
        raise InputError(name, f"has schema {document['schema']}, and this release reads {SCHEMA}: upgrade stackelberg")
    if document["kind"] not in KINDS:
        kind = shortened(repr(document["kind"]))
        raise InputError(name, f"kind: {kind} has no report; the kinds are {', '.join(KINDS)}")
    if error := next(Draft202012Validator(json_schema()).iter_errors(document), None):
        error = best_match([error])
        where = shortened(error.json_path.removeprefix("$").removeprefix("."), 100) or "the document"
        message = error.message if len(error.message) < 200 else f"{error.message[:60]} ... {error.message[-120:]}"
        raise InputError(name, f"{where}: {message}")


@contextmanager
def blaming_the_file(name: str) -> Iterator[None]:
    """A file can pass the schema and still make no sense, as with series of unequal length."""
    try:
        yield
    except StackelbergError:
        raise
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        cause = shortened(f"{type(error).__name__}: {error}", 150)
        raise InputError(name, f"its values do not fit together, so it cannot be shown ({cause})") from None
