"""Inputs that are sharded over a mesh of devices."""

import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
from jax.sharding import PartitionSpec


def over_any_mesh(function: Callable) -> Callable:
    """Leave the sharding within a function to XLA.

    The axes of `jax.make_mesh` are explicit, and would ask each operation how its result is sharded.
    """

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        arrays, rest = eqx.partition(arguments, eqx.is_array)
        meshes = (jax.typeof(array).sharding.mesh for array in jax.tree.leaves(arrays))
        mesh = next((mesh for mesh in meshes if mesh.explicit_axes), None)
        if mesh is None:
            return function(*arguments)
        automatic = jax.sharding.auto_axes(
            jax.jit(lambda arrays: function(*eqx.combine(arrays, rest))), out_sharding=PartitionSpec()
        )
        with jax.sharding.use_abstract_mesh(mesh):
            return automatic(arrays)

    return call
