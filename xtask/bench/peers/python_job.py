"""python_job.py PACKAGE SECONDS: prints the processor time and the most memory of one whole job, in seconds and MiB.

The job loads the KU100, designs BSM-MagLS for `glasses5`, and renders five channels of noise from an array to an array.
"""

import re
import sys
import time
from pathlib import Path

import numpy as np

RATE_HZ = 48_000

package, seconds = sys.argv[1], int(sys.argv[2])
samples = np.random.default_rng(1).standard_normal((seconds * RATE_HZ, 5), np.float32) / 20
if package == "earframe":
    import earframe

    start = time.process_time()
    frames = len(earframe.render(samples, RATE_HZ, array="glasses5"))
else:
    from pyshroom_design import design, head
    from shroom.acoustics.spatial_signal import SpatialSignal

    start = time.process_time()
    microphones = SpatialSignal(samples.T[:, None], RATE_HZ, is_time=True, is_space=False)
    frames = design(head()).process(microphones).n_samples
taken_s = time.process_time() - start
assert frames >= len(samples)
print(taken_s, int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024)
