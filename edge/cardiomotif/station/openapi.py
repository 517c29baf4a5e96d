"""The station's OpenAPI description."""

from typing import Any

from cardiomotif import __version__
from cardiomotif.core.results import NOTICE
from cardiomotif.station.limits import Limits

_TEXT = {"type": "string"}
_MAYBE_TEXT = {"type": ["string", "null"]}
_FILE = {"type": "string", "format": "binary"}


def _record(optional: dict[str, Any] | None = None, **required: Any) -> dict[str, Any]:
    return {"type": "object", "required": list(required), "properties": required | (optional or {})}


def _by_name(schema: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "additionalProperties": schema}


def _list(schema: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": schema}


_SCHEMAS = {
    "Result": _record(
        {"notes": _list(_TEXT), "evidence": _TEXT | {"description": "The recording and its matched motifs, as HTML."}},
        input=_TEXT,
        model=_MAYBE_TEXT,
        status={"enum": ["ok", "inconclusive", "error"]},
        reason=_MAYBE_TEXT | {"description": "Unless the status is ok: why, and what to do."},
        findings=_by_name(_record(label=_TEXT, probabilities=_by_name({"type": "number"}))),
        measurements={"type": "object"},
    ),
    "Status": _record(
        version=_TEXT,
        requests={"type": "integer", "description": "Being screened, received, or waiting."},
        limits=_record(**{name: {"type": "number"} for name in ("upload_bytes", "megapixels", "sound_s", "requests")}),
        models=_list(
            _record(
                name=_TEXT,
                input=_TEXT,
                findings=_by_name(_list(_TEXT) | {"description": "The labels, the normal one first."}),
                clinical=_by_name({"type": ["array", "null"], "description": "The categories, or null for a number."}),
            )
        ),
    ),
}


def _answer(description: str, schema: str = "Result") -> dict[str, Any]:
    content = {"application/json": {"schema": {"$ref": f"#/components/schemas/{schema}"}}}
    return {"description": description, "content": content}


def describe_api(limits: Limits, needs_token: bool) -> dict[str, Any]:
    denied = {"401": _answer("The token is missing or wrong."), "403": _answer("Not from the station's own page.")}
    screen = {
        "operationId": "screen",
        "summary": "Screen one heart sound, ECG photo or ECG signal, recognised by its content.",
        "parameters": [
            {"name": "set", "in": "query", "schema": _list(_TEXT), "description": "Clinical data, such as age=63."},
            {"name": "evidence", "in": "query", "schema": {"type": "boolean"}, "description": "Add `evidence`."},
        ],
        "requestBody": {
            "required": True,
            "content": {
                "application/octet-stream": {"schema": _FILE},
                "multipart/form-data": {"schema": _record(file=_FILE)},
            },
        },
        "responses": {
            "200": _answer("A finding, or an inconclusive result with advice."),
            "400": _answer("A parameter or the form is malformed."),
            **denied,
            "408": _answer(f"The upload paused for {limits.stall_s:g} s, or took {limits.upload_s:g} s."),
            "413": _answer(f"The upload is larger than {limits.upload_bytes} bytes."),
            "422": _answer(f"Not readable, longer than {limits.sound_s} s, or over {limits.megapixels:g} megapixels."),
            "500": _answer("A fault of the station."),
            "503": _answer(f"{limits.requests} requests are in hand already."),
        },
    }
    status = {
        "operationId": "status",
        "summary": "The models, the limits, and how busy the station is.",
        "responses": {"200": _answer("The status.", "Status"), **denied},
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "cardiomotif station", "version": __version__, "description": NOTICE},
        "paths": {"/api/screen": {"post": screen}, "/api/status": {"get": status}},
        "components": {"schemas": _SCHEMAS, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
        "security": [{"token": []}] if needs_token else [],
    }
