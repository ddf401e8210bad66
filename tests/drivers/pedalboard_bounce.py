"""Bounces in pedalboard, which takes the reported latency off by itself. Values are normalised."""

import pedalboard
from job import Job

job = Job.from_arguments()
plugin = pedalboard.load_plugin(str(job.bundle))
by_name = {parameter.name: parameter for parameter in plugin.parameters.values()}
for name, value in job.values.items():
    by_name[name].raw_value = float(value)
samples, rate_hz = job.read()
job.write(plugin(samples, rate_hz, buffer_size=512), rate_hz)
