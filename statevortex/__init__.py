"""Low-order unsteady aerodynamics with leading-edge vortices, in JAX.

Importing the package turns on JAX's 64-bit mode. The names in `__all__`, and those in the `__all__` of
`gusts`, `plot`, `pressure` and `theory`, are the public interface. Everything else may change. They are
loaded on first use, so that a command which needs no JAX does not wait for it.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING

if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

if TYPE_CHECKING:
    from ._public import *  # noqa: F403

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name in ("plot", "pressure", "theory"):
            return importlib.import_module(f".{name}", __name__)
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        if name == "__all__" or not name.startswith("_"):
            public = importlib.import_module("._public", __name__)
            globals().update({each: getattr(public, each) for each in ["__all__", *public.__all__]})
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()})
