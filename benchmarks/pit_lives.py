"""A million lives of the pit-to-crack model, against the drawing of their inputs."""

import sys
import timeit

import numpy as np

from pitsim import assess, load_study

SAMPLES = 1_000_000
TARGET = 10.0


def main() -> int:
    study = load_study(
        {
            "model": {"name": "pit-to-crack"},
            "time": {"end": "500 days"},
            "method": {"name": "monte-carlo", "samples": SAMPLES},
        }
    )
    rng, shape = np.random.default_rng(1), (SAMPLES, study.space.dimension)
    drawing = min(timeit.repeat(lambda: rng.standard_normal(shape), number=1, repeat=5))
    # The whole study, with its own drawing and counting, which is more than the lives alone.
    whole = min(timeit.repeat(lambda: assess(study), number=1, repeat=5))
    ratio = whole / drawing
    print(f"Drawing {SAMPLES:,} sets of inputs: {drawing:.3f} s. Their study: {whole:.3f} s.")
    print(f"Ratio {ratio:.1f}; the target is at most {TARGET:g}.")
    return int(ratio > TARGET)


if __name__ == "__main__":
    sys.exit(main())
