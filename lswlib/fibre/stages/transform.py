"""The first stage: raw samples to wavelet coefficients.

It decides what is judged, and by which model.
"""

from lswlib.core.packing import require_version
from lswlib.data.blocks import FeatureBlock, RawBlock, Reason, Unknown
from lswlib.data.span import Span
from lswlib.fibre.methods.protocol import STATE_VERSION, State
from lswlib.fibre.parameters import Models, Parameters
from lswlib.fibre.stages.continuity import Continuity, Placement
from lswlib.fibre.stages.stage import pieces


class Transform:
    """Cuts one well's stream into *runs*: consecutive samples under one model."""

    def __init__(self, models: Models, state: State | None = None) -> None:
        if state is not None:
            require_version(state, STATE_VERSION, "the saved state")
        self._models = models
        self._continuity = Continuity(state and state["continuity"])
        self._run: _Run | None = None
        if state and (run := state["run"]):
            self._run = _Run(models(run["model_id"]), run["start"], run)

    @property
    def running(self) -> bool:
        """Whether samples are held back that a flush would account for."""
        return self._run is not None

    def placement(self, span: Span) -> Placement:
        return self._continuity.placement(span)

    def push(self, block: RawBlock, model_id: str | None) -> list[FeatureBlock | Unknown]:
        """Take a block under the well's present model. Repeated and late blocks change nothing."""
        span, data, latest = block.span, block.data, self._continuity.latest
        placement = self.placement(span)
        if placement in (Placement.REPEAT, Placement.LATE):
            return []
        if not span.samples:
            return [*self.flush(Reason.END_OF_STREAM)] if block.last else []
        model = None if model_id is None else self._models(model_id)

        out: list[FeatureBlock | Unknown] = []
        if placement is Placement.RESTART:
            out += self.flush(Reason.RESTARTED)
        elif latest is not None and placement is Placement.GAP:
            gap = Unknown(latest.at(latest.end_sample, span.start_sample), None, Reason.GAP)
            out += [*self.flush(Reason.GAP), gap]
        elif latest is not None and span.start_sample < latest.end_sample:
            data = data[latest.end_sample - span.start_sample :]
            span = span.at(latest.end_sample, span.end_sample)
        if self._run and self._run.model.id != model_id:
            out += self.flush(Reason.MODEL_CHANGED)

        if model is None:
            out.append(Unknown(span, None, Reason.NO_MODEL))
        elif model.mismatch(span):
            out += [*self.flush(Reason.WRONG_MODEL), Unknown(span, model.id, Reason.WRONG_MODEL)]
        else:
            self._run = self._run or _Run(model, span.start_sample, None)
            out += self._run.push(RawBlock(span, data))
        self._continuity.accept(span)
        return [*out, *self.flush(Reason.END_OF_STREAM)] if block.last else out

    def flush(self, reason: Reason) -> list[Unknown]:
        """End the run. Its last samples, which the filters cannot see past, become unknown."""
        run, latest, self._run = self._run, self._continuity.latest, None
        if run is None or latest is None:
            return []
        return [Unknown(latest.at(run.given, latest.end_sample), run.model.id, reason)]

    def state(self) -> State:
        return {
            "version": STATE_VERSION,
            "continuity": self._continuity.state(),
            "run": self._run and self._run.state(),
        }


class _Run:
    def __init__(self, model: Parameters, start: int, state: State | None) -> None:
        self.model = model
        self._start = start
        self._taken: int = state["taken"] if state else start
        self.given: int = state["given"] if state else start
        self._step = model.detector.transform(model.noise, start, self._taken, state)

    def push(self, block: RawBlock) -> list[FeatureBlock | Unknown]:
        span, model, hop = block.span, self.model, self.model.detector.hop
        rows = self._step.push(block.data)
        self._taken = span.end_sample

        out: list[FeatureBlock | Unknown] = []
        # One sample is always kept, so that the run's end has something to be announced with.
        warm = min(model.detector.first_frame(self._start), span.end_sample - 1)
        if self.given < warm:
            out.append(Unknown(span.at(self.given, warm), model.id, Reason.WARM_UP))
            self.given = warm
        out += [
            FeatureBlock(at, model.id, part) for at, part in pieces(rows, span, self.given, hop)
        ]
        self.given += len(rows) * hop
        return out

    def state(self) -> State:
        return {
            "model_id": self.model.id,
            "start": self._start,
            "taken": self._taken,
            "given": self.given,
            **self._step.state(),
        }
