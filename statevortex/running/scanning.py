"""A run under `jit`, `vmap` or `grad`: the steps as one `scan`, which reverse mode can go back through."""

import contextlib
import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PyTree

from ..compiling.garbage import not_collecting
from ..compiling.meshes import over_any_mesh
from ..compiling.reverse import in_reverse_mode, is_plain_reverse_mode
from ..kernels.pairs import KEPT
from ..system.model import Outputs
from .chunks import Chunk
from .refusals import require_memory, tree_bytes
from .stepping import March, Run

# Reverse mode keeps the state of every step up to this size, and recomputes blocks of steps beyond it.
_TAPE_BYTES = 2**27


def _blocks(last: int, stride: int | None, long: bool) -> tuple[int, int]:
    """The number of blocks of steps and their size. The root of the length keeps the fewest states."""
    if stride:
        return last // stride + 1, stride
    blocks = math.ceil((last + 1) / math.isqrt(last)) if long else 1
    return blocks, math.ceil((last + 1) / blocks)


def _varying_like(tree: Any, p: PyTree) -> Any:
    """Under `shard_map`, a loop's state must differ between devices from the start if `p` does."""

    def axes(leaf: Array) -> frozenset:
        return jax.typeof(leaf).manual_axis_type.varying

    wanted = frozenset().union(*map(axes, jax.tree.leaves(eqx.filter(p, eqx.is_array))))
    if not wanted:
        return tree
    return jax.tree.map(lambda leaf: jax.lax.pcast(leaf, tuple(wanted - axes(leaf)), to="varying"), tree)


def _usual_in_loss(results: tuple[Chunk, Outputs]) -> list:
    return [results[0].outputs.get(name) for name in ("cl", "cd", "cm", "power", "alpha", "h")]


@not_collecting()
def scan_through(run: Run, last: int, stride: int | None = None, first: int = 0) -> tuple[Chunk, Outputs]:
    """The run from event `first` to `last`, and its coordinates."""
    # NaN marks the empty slots of a snapshot.
    with jax.debug_nans(False) if stride else contextlib.nullcontext():
        arguments = run, np.asarray(first), last - first, stride
        if is_plain_reverse_mode(run) and not (run.user_code.digest or stride):
            return in_reverse_mode(_scan, _usual_in_loss, *arguments)
        return _jitted_scan(*arguments)


def _scan(run: Run, origin: Array, steps: int, stride: int | None) -> tuple[Chunk, Outputs]:
    stepper, p = run.stepper, run.p
    march, coordinates = stepper.start(p, run.horizon)
    march = _varying_like(run.continued(march), (p, run.earlier))
    long = steps * tree_bytes(march) > _TAPE_BYTES
    blocks, block = _blocks(steps, stride, long)

    def step(march: March, index: Array) -> tuple[March, Outputs]:
        return stepper.step(march, p, index, origin + steps)

    keep_dear_sums = jax.checkpoint_policies.save_only_these_names(KEPT)
    recomputed_step = jax.checkpoint(step, prevent_cse=False, policy=keep_dear_sums)

    def run_block(march: March, first: Array) -> tuple[March, tuple[Outputs, Outputs]]:
        seen = stepper.snapshot(march, p, first) if stride else {}
        march, outputs = jax.lax.scan(recomputed_step, march, first + jnp.arange(block))
        return march, (outputs, seen)

    if long or stride:
        body: Any = jax.checkpoint(run_block) if long else run_block
        march, (outputs, seen) = jax.lax.scan(body, march, origin + block * jnp.arange(blocks))
        outputs = {name: y.reshape(blocks * block, *y.shape[2:])[: steps + 1] for name, y in outputs.items()}
    else:  # Each further loop is one more pass of every transformation over the step.
        march, (outputs, seen) = run_block(march, origin)
    require_memory(tree_bytes((outputs, seen)))
    return Chunk(march, outputs, seen), coordinates


_jitted_scan = over_any_mesh(eqx.filter_jit(_scan))
