"""Requests to start from: the shipped examples and templates, and a YAML file as JSON."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Response
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.events import AliasEvent, CollectionEndEvent, CollectionStartEvent

import gridfront
from gridfront.errors import refusal
from gridfront.examples import example_paths, template_paths
from gridfront.spec.files import decode_document, read_document
from gridfront.spec.result import Answer
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, stored_json
from gridfront_service.http.problems import problems
from gridfront_store.errors import NotFoundError

router = APIRouter(prefix="/v1", tags=["examples"])

_MOST_YAML_BYTES = 2**16  # the parser is slow
_DEEPEST = 20
_YAML = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_REQUEST = {"application/json": {"schema": {"$ref": "#/components/schemas/JobRequest"}}}


class ExampleSummary(Answer):
    """A request that ships with the service."""

    name: str
    """Its name."""
    title: str
    """The name of its site."""


class ExampleList(Answer):
    """The examples."""

    items: list[ExampleSummary]
    """By name."""


class Template(Answer):
    """A site to start from."""

    name: str
    """Its name."""
    microgrid: dict[str, Any]
    """The site, ready to be stored."""


class TemplateList(Answer):
    """The templates."""

    items: list[Template]
    """From the smallest site to the largest."""


@router.get("/examples")
def list_examples(tenant: Tenant) -> ExampleList:
    """Lists the example requests."""
    return _listed()


@router.get("/examples/{name}", response_model=None, responses={200: {"content": _REQUEST}} | problems(404))
def get_example(tenant: Tenant, name: Annotated[str, Path(description="The example's name.")]) -> Any:
    """Gives an example, ready to be posted as a job."""
    if name not in example_paths():
        raise NotFoundError("example")
    return gridfront.example(name)


@router.get("/templates", response_model=TemplateList)
def list_templates(tenant: Tenant) -> Response:
    """Gives sites to start from. They name no series, so they can be stored and planned as they are."""
    return stored_json(_templates())


@router.post(
    "/yaml-to-json",
    response_model=dict[str, Any],
    openapi_extra={"requestBody": {"required": True, "content": _YAML}},
    responses=problems(413),
)
async def yaml_to_json(tenant: Tenant, body: Body) -> Response:
    """Gives a YAML request file (UTF-8, up to 64 KiB, no aliases) as JSON, without checking its fields."""
    return stored_json(await body.handled_by(_as_json))


@cache
def _listed() -> ExampleList:
    return ExampleList(
        items=[
            ExampleSummary(name=name, title=gridfront.example(name)["microgrid"]["name"])
            for name in example_paths()
        ]
    )


@cache
def _templates() -> str:
    items = [Template(name=name, microgrid=read_document(path)) for name, path in template_paths().items()]
    return TemplateList(items=items).model_dump_json()


def _as_json(data: bytes) -> str:
    if len(data) > _MOST_YAML_BYTES:
        raise HTTPException(413, "A YAML file may have up to 64 KiB. Use JSON, or `gridfront solve --url`.")
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise refusal((), "Is not valid UTF-8. Save the file as UTF-8.") from None
    _refuse_what_is_costly(text)
    document = decode_document(data)
    if not isinstance(document, dict):
        raise refusal((), "Must be an object with 'microgrid' and 'horizon'.")
    try:
        return json.dumps(document, allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        raise refusal((), "Holds something that JSON cannot, such as NaN or a repeated key.") from None


def _refuse_what_is_costly(text: str) -> None:
    """A few lines of aliases can stand for gigabytes, and each level of nesting slows the parser."""
    depth = 0
    for event in _events(text):
        if isinstance(event, AliasEvent):
            raise refusal((), "Holds a YAML alias. Write it out, or use `gridfront solve --url`.")
        depth += isinstance(event, CollectionStartEvent) - isinstance(event, CollectionEndEvent)
        if depth > _DEEPEST:
            raise refusal((), "Is nested too deeply.")


def _events(text: str) -> Iterator[Any]:
    """Up to the first fault, which `decode_document` then explains."""
    with suppress(YAMLError, ArithmeticError, AssertionError, LookupError, ValueError):
        yield from YAML(typ="safe", pure=True).parse(text)
