"""Subscripts and attributes in traced code, on whatever kind of container."""

import types
from typing import Any

import numpy as np

from onevision_ros.core.compiling import identity, indexing, python_functions
from onevision_ros.core.compiling.arrays import fillable, lift, plain, varies
from onevision_ros.core.compiling.branches import has_attributes
from onevision_ros.core.compiling.graph import ONE
from onevision_ros.core.compiling.matrices import Matrix
from onevision_ros.core.compiling.recording import check_unshared, now, refuse
from onevision_ros.core.compiling.values import Masked, Symbol, Traced, Value


def get(container: Any, key: Any) -> Any:
    if isinstance(container, (Traced, Masked)):
        return indexing.get(container, key)
    if isinstance(container, Symbol):
        return indexing.get(lift(container), key)
    if isinstance(container, np.ndarray):
        return indexing.get(container, key) if indexing.is_traced(key) else container[plain(key)]
    if isinstance(container, (list, tuple, dict, range)):
        return python_functions.item_of(container, key)
    if container is np.r_ or container is np.c_:
        parts = [lift(each) for each in key] if varies(key) else None
        join = np.hstack if container is np.r_ else np.column_stack
        return Value.call(join, parts) if parts else fillable(container[plain(key)])
    return container[key]


def check_plain_write(values: Any) -> None:
    if now.condition is not ONE or varies(values):
        refuse("it writes into an array from outside; make a copy with numpy.array first")


def put(container: Any, key: Any, value: Any) -> None:
    check_unshared(container)
    if isinstance(container, dict):
        identity.check_comparable(container, key)
    if isinstance(container, Traced):
        indexing.put(container, key, value)
    elif isinstance(container, np.ndarray) and container.dtype != object:
        check_plain_write([key, value])
        container[plain(key)] = plain(value)
    elif varies(key) and not isinstance(container, Matrix):
        python_functions.set_item(container, key, value)
    else:
        container[key] = value


class Item:
    """Stands in for the left side of a subscript."""

    __slots__ = ("_container",)

    def __init__(self, container: Any) -> None:
        self._container = container

    def __getitem__(self, key: Any) -> Any:
        return get(self._container, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        put(self._container, key, value)

    def __delitem__(self, key: Any) -> None:
        check_unshared(self._container)
        identity.check_comparable(key)
        del self._container[key]


def owner(value: Any) -> Any:
    if isinstance(value, (types.ModuleType, types.FunctionType, type)):
        refuse("it changes variables outside itself; keep its state in @memory")
    check_unshared(getattr(value, "__dict__", None))
    return value


def attribute(value: Any, name: str) -> Any:
    """Return an attribute, and trace it if it is a property of the user's."""
    if name == "__class__":
        return Value.call(type, value)
    found = getattr(type(value), name, None)
    if isinstance(found, property) and has_attributes(value):
        return Value.call(found.fget, value)
    return getattr(value, name)
