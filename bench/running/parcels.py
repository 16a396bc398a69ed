"""Jobs as they travel to a worker, and what comes back."""

import pickle
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from bench.errors import MissingData, NotApplicable, UserError
from bench.plugins.code import PluginSource, plugin_source
from bench.plugins.registry import describe_failure
from bench.running.batches import Extraction
from bench.running.fingerprints import harness_digest
from bench.running.fitting import ContractError
from bench.running.tasks import Task
from bench.storage.atomic import WriteError
from bench.storage.cache import Arrays, Cache

Job = Task | Extraction


@dataclass(frozen=True)
class Failure:
    """Why a job gave no result. A `fatal` one is no fault of the method, and stops the run."""

    status: Literal["not applicable", "failed", "fatal"]
    reason: str
    traceback: str = ""


Outcome = Arrays | Failure


def attempt(job: Job, cache: Cache) -> Outcome:
    """Do a job, and turn whatever goes wrong into a value."""
    try:
        return job.perform(cache)
    except NotApplicable as error:
        return Failure("not applicable", str(error))
    except (MissingData, WriteError) as error:
        return Failure("fatal", str(error))
    except (ContractError, UserError) as error:
        return Failure("failed", str(error))
    except (Exception, SystemExit) as error:
        return Failure("failed", describe_failure(error), traceback.format_exc())


@dataclass(frozen=True)
class Parcel:
    """A pickled job, with the plugins that a worker must import before it can unpickle it."""

    payload: bytes
    plugins: Sequence[PluginSource]
    harness: str
    cache: Cache

    @classmethod
    def pack(cls, job: Job, cache: Cache) -> "Parcel":
        """Wrap a job for another process or machine."""
        import cloudpickle

        if isinstance(job, Task):
            batches = {pick.batch for pick in (*job.train, *job.test)}
        else:
            batches = {job.batch}
        sources = [s for b in batches for s in (b.recording.ecg, b.recording.beats)]
        classes = {*type(job.method).__mro__, *map(type, sources)}
        plugins = {s.path: s for s in map(plugin_source, classes) if s is not None}
        return cls(cloudpickle.dumps(job), list(plugins.values()), harness_digest(), cache)

    def open_and_attempt(self) -> Outcome:
        """The worker's side."""
        if self.harness != harness_digest():
            return Failure(
                "fatal",
                "A worker has other scd-bench code than this run. Install the same on both.",
            )
        try:
            for plugin in self.plugins:
                plugin.load(self.cache.folder("plugins"))
            job = pickle.loads(self.payload)
        except UserError as error:
            return Failure("fatal", str(error))
        except Exception as error:
            return Failure("failed", f"A worker cannot load it: {describe_failure(error)}")
        return attempt(job, self.cache)
