"""What a version 2 model gives, in a form that is small and exact."""

from dataclasses import replace

import numpy as np

import lswlib
from tests.released import FROZEN, well
from tests.released.outputs import Stages, cut, digest

FOLDER = FROZEN / "0.2.0"
SAVED_AT = 20_001  # in `well.changing`: a stripe is open, and levels are held


def _narrow():
    recording = well.recording()
    return replace(recording, data=recording.data[:, 4::12].cumsum(1))


# A model's file, its sensitivity, and a recording. The narrow model has a lead-in and velocity.
CASES = {
    "plain": ("stream", 0.5, well.recording),
    "damaged": ("stream", 0.8, well.damaged),
    "changing": ("stream", 0.5, well.changing),
    "narrow": ("stream-narrow", 0.5, _narrow),
}


def load(case):
    name, sensitivity, recording = CASES[case]
    return lswlib.Model.load(FOLDER / f"{name}.model").with_sensitivity(sensitivity), recording()


def outputs(stages):
    judged = [block for block in stages.given["classify"] if hasattr(block, "strength_db")]
    return stages.outputs() | {
        "strength_db": digest(np.concatenate([block.strength_db for block in judged])),
        "strengths": [[s.strength_db, s.became_background] for s in stages.given["segment"]],
    }


def whole(case):
    model, recording = load(case)
    found = outputs(Stages(model).feed(cut(recording, 777)))
    return {"id": model.id, "memory": model.memory} | found


def resumed(saved):
    model, recording = load("changing")
    return outputs(Stages(model, saved).feed(cut(recording, 777, SAVED_AT)))
