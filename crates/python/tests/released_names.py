"""Prints what a program can name in the package, one line each. A release's lines must all stay."""

import dataclasses
import inspect
import typing
from collections.abc import Iterator

import subpulse


def _of_function(name: str, function: typing.Callable[..., object]) -> Iterator[str]:
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        default = "" if one.default is one.empty else f"={one.default!r}"
        if one.kind is one.VAR_KEYWORD and typing.get_origin(one.annotation) is typing.Unpack:
            (keys,) = typing.get_args(one.annotation)
            for key, kind in typing.get_type_hints(keys).items():
                yield f"{name}(*, {key}{'' if key in keys.__required_keys__ else '=...'})"
                yield from (f"{name}(*, {key}) takes {word!r}" for word in _words(kind))
        elif one.kind is one.KEYWORD_ONLY:
            yield f"{name}(*, {one.name}{default})"
        else:
            yield f"{name}({place}: {one.name}{default})" if one.kind is not one.VAR_KEYWORD else f"{name}(**)"


def _words(kind: object) -> Iterator[str]:
    for part in typing.get_args(kind):
        yield from [part] if isinstance(part, str) else _words(part)


def _of(name: str, thing: object) -> Iterator[str]:
    yield name
    if inspect.ismodule(thing):
        for inner in thing.__all__:
            yield from _of(f"{name}.{inner}", getattr(thing, inner))
    elif inspect.isclass(thing):
        if dataclasses.is_dataclass(thing):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))
        for inner, member in vars(thing).items():
            if not inner.startswith("_") or (inner.startswith("__") and inspect.isfunction(member)):
                yield from _of(f"{name}.{inner}", getattr(thing, inner))
    elif inspect.isroutine(thing):
        yield from _of_function(name, thing)


def names() -> list[str]:
    return sorted(set(_of("subpulse", subpulse)))


if __name__ == "__main__":
    print(*names(), sep="\n")
