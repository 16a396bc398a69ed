"""Sending a job to another process or machine."""

import pickle
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bench.core.console import warn
from bench.core.plugins.code import PluginSource, code_in, fingerprint, plugin_source
from bench.core.plugins.loading import start_epoch
from bench.core.plugins.tracebacks import describe_failure
from bench.core.storage.cache import Cache
from bench.core.storage.reads import IMPORTS
from bench.engine.jobs import Failure, Job
from bench.engine.keys import harness_digest
from bench.errors import UserError

CRASH = Failure("failed", "Its worker process died: it crashed or ran out of memory.")


@dataclass(frozen=True)
class Parcel:
    """A pickled job, with the plugins that it needs and fingerprints of the rest of its code.

    Attributes:
        epoch: Changes with each run and each board. A worker then imports the user's plugins again,
            so that they keep nothing from earlier fits.
    """

    payload: bytes
    plugins: Sequence[PluginSource]
    modules: Mapping[str, str]
    harness: str
    epoch: str

    @classmethod
    def of(cls, job: Job, epoch: str) -> "Parcel | None":
        """A job's parcel, or None if only this process can do the job."""
        import cloudpickle

        sources = {type(s) for b in job.batches for s in (b.recording.ecg, b.recording.beats) if s}
        code = {type(job.method), *sources, *code_in(job.method.get_params())}
        known = [fingerprint(one) for one in code]
        if any(one.outdated for one in known):
            return None
        try:
            payload = cloudpickle.dumps(job)
        except Exception as error:
            reason = f"{job.method.name} cannot be sent to a worker ({error})"
            warn(f"{reason}, so it runs in this process.", once=True)
            return None
        sent = map(plugin_source, {*code, *type(job.method).__mro__})
        plugins = {source.path: source for source in sent if source is not None}
        modules = {name: found for one in known for name, found in one.modules.items()}
        return cls(payload, list(plugins.values()), modules, harness_digest(), epoch)

    def open(self, cache: Cache) -> Job | Failure:
        """The job, if this process has the code that the job's key stands for."""
        if self.harness != harness_digest():
            reason = "A worker has other scd-bench code than this run. Install the same on both."
            return Failure("fatal", reason)
        start_epoch(self.epoch)
        try:
            for plugin in self.plugins:
                plugin.load(cache.folder("plugins"))
            job: Job = pickle.loads(self.payload)
        except UserError as error:
            return Failure("fatal", str(error))
        except Exception as error:
            return Failure("failed", f"A worker cannot load it: {describe_failure(error)}")
        for name, expected in self.modules.items():
            module = sys.modules.get(name)
            if module and module in IMPORTS and IMPORTS[module].digest != expected:
                return Failure(
                    "failed",
                    f"A worker has another version of the module {name} than this run. Restart "
                    "Python and any Dask workers, then repeat the run.",
                )
        return job
