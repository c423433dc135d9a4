"""Time the branch of a flutter rig, beside LDVM v2.5. Nothing else should be running."""

import resource
import tempfile
from pathlib import Path

from timing import COMMAND, child, ldvm_seconds, peer_parser

RIG = Path(__file__).resolve().parents[1] / "docs" / "figures" / "rig.toml"
FREEPLAY = ("cubic-spring", "--set", "structure.cubic_pitch=0", "--set", "structure.gap_pitch=0.5")


def processor_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def main() -> None:
    peer = ldvm_seconds(peer_parser(__doc__).parse_args(), "harvester", 2)
    print(f"LDVM on harvester, 960 steps: {peer:.1f} s")
    for label, *words in (
        ("rig, wagner", str(RIG), "--speeds", "5:8"),
        ("rig, dvm", str(RIG), "--speeds", "5:8", "--set", "model.kind=dvm"),
        ("stall flutter", "stall-flutter", "--speeds", "2:8"),
        ("freeplay", *FREEPLAY, "--speeds", "3:6"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            for cache in ("no cache", "cached"):
                before = processor_seconds()
                taken = child([*COMMAND, "branch", *words, "--no-plot"], folder).seconds
                busy = processor_seconds() - before
                print(f"{label}, {cache}: {taken:.1f} s ({busy:.1f} of CPU), {taken / peer:.2f} of LDVM's")


if __name__ == "__main__":
    main()
