"""Training the `window` method: the paper's classifier, fitted to each zone's four nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from lswlib.classify.indices import Indices
from lswlib.classify.labelled import Labelled
from lswlib.classify.learning import Evidence, choose, fit_rule, learn
from lswlib.classify.methods import MIN_WINDOW, Window
from lswlib.classify.report import TrainingReport
from lswlib.classify.selection import select
from lswlib.core.checks import whole_number
from lswlib.data.blocks import CLEAN_KIND
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.window.method import MAX_WINDOW, WindowMethod, ZoneRule
from lswlib.fibre.training.window.examples import Examples
from lswlib.fibre.training.window.screening import background_of
from lswlib.fibre.training.window.synthetic import Synthesiser

_ENOUGH_LABELLED = 512  # samples of each class, for a zone to need no synthetic stripes
_EPISODES = 96
# Synthetic stripes come in every length and colour, so they have nothing to say on these.
_FOR_ANY_STRIPE = {"scales": 4, "bandwidth": 12, "proportion": 1.0}
_SYNTHETIC_ODDS = 0.6  # of a stripe in any zone, against their odds in the synthetic examples
_COMPONENTS = 4  # Gaussians a class
_ROWS_PER_COMPONENT = 256
_REGROUPINGS = 4


@dataclass(frozen=True, eq=False)
class _Lesson:
    """What one zone learns from."""

    data: Labelled
    present: np.ndarray  # what each class is: 0 clean, then each kind, then a synthetic stripe
    near_stripe: np.ndarray  # bool [time]: a stripe touches every node, here or nearby
    odds: float  # the factor on the stripes' prior


def fit_window(
    real: Examples,
    layout: Layout,
    noise: np.ndarray,
    kinds: Sequence[str],
    wavelet: str,
    window: int | None,
    hop: int,
    rng: np.random.Generator,
) -> tuple[WindowMethod, TrainingReport]:
    """Settings are cross-validated on the best labelled zone, which the report then describes."""
    fixed = {"wavelet": wavelet, "hop": whole_number(hop, "hop", 1, MAX_WINDOW)}
    if window is not None:
        fixed["window"] = whole_number(window, "window", MIN_WINDOW, MAX_WINDOW)
    zones = range(len(layout.zones))
    striped = np.array([_covered(real, layout, zone).sum() for zone in zones])
    labelled = np.minimum(striped, len(real) - striped) >= _ENOUGH_LABELLED
    shown = int(np.argmax(striped * labelled))
    if not labelled.any():
        fixed |= _FOR_ANY_STRIPE
    reach = Window.of(fixed).span // 2
    extended = real if labelled.all() else _with_synthetic(real, layout, noise, rng)

    def lesson(zone: int) -> _Lesson:
        examples = real if labelled[zone] else extended
        kind = np.where(examples.kind >= 0, examples.kind, len(kinds))
        meant = (1 + kind) * _covered(examples, layout, zone)
        present, classes = np.unique(meant, return_inverse=True)
        data = Labelled([layout.nodes(examples.probes, zone).astype(float)], [classes])
        touched = layout.nodes(examples.striped, zone).all(axis=1) & ~labelled[zone]
        odds = 1.0 if labelled[zone] else _SYNTHETIC_ODDS / len(zones)
        return _Lesson(data, present, maximum_filter1d(touched, 2 * reach + 1), odds)

    first = lesson(shown)
    priors = np.bincount(first.data.classes[0]) / len(first.data.classes[0])
    method, accuracy = select(Window, fixed, first.data, priors)
    names = [(CLEAN_KIND, *kinds, "synthetic stripe")[k] for k in first.present]
    _, report = learn(method, first.data, priors, names, accuracy)
    rules = tuple(_fit_zone(method, lesson(zone), len(kinds)) for zone in zones)
    return WindowMethod(layout, rules, method.window, method.hop), _of_zone(report, layout, shown)


def _of_zone(report: TrainingReport, layout: Layout, zone: int) -> TrainingReport:
    """The classifier's "channels" are the zone's nodes."""
    probes = np.flatnonzero(layout.membership[zone])
    first, end = layout.channel_edges[[probes[0], probes[-1] + 1]]
    names = tuple(name.replace("channels", "nodes") for name in report.feature_names)
    settings = report.settings | {"zone": f"of channels {first} to {end}"}
    return replace(report, feature_names=names, settings=settings)


def _covered(examples: Examples, layout: Layout, zone: int) -> np.ndarray:
    """[time]: whether a stripe lies on at least half of each of the zone's nodes."""
    return (2 * layout.nodes(examples.striped, zone) >= layout.zones[zone, 1]).all(axis=1)


def _with_synthetic(
    real: Examples, layout: Layout, noise: np.ndarray, rng: np.random.Generator
) -> Examples:
    """The real examples, less what looks like an unlabelled stripe, and synthetic ones."""
    synthetic = Synthesiser(background_of(real), layout, noise, rng).episodes(_EPISODES)
    return Examples.join([synthetic, real[real.trusted]])


def _fit_zone(method: Window, lesson: _Lesson, kinds: int) -> ZoneRule:
    meanings = np.vstack([np.zeros(kinds), np.eye(kinds), np.full(kinds, 1 / kinds)])
    meanings = meanings[lesson.present]
    evidence = Evidence(method, lesson.data)
    # A loud stripe makes its surroundings coherent, and they must not teach that this is clean.
    rows = np.flatnonzero((evidence.classes > 0) | ~lesson.near_stripe[evidence.samples])
    chosen = choose(method, evidence.discrepancies([rows])[0])
    if not len(chosen):  # the zone is dead, and never calls a stripe
        chosen, meanings = np.zeros(1, np.intp), 0 * meanings
    indices, features = evidence.candidates.subset(chosen), evidence.features(chosen)[rows]
    components, owners = _components(indices, features, evidence.classes[rows])
    priors = np.bincount(components) * np.where(meanings[owners].any(axis=1), lesson.odds, 1)
    rule = fit_rule(indices, features, components, priors / priors.sum())
    return ZoneRule(rule, meanings[owners])


def _components(
    indices: Indices, features: np.ndarray, classes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Split each class into a few Gaussian ones. Returns each row's, and the class of each.

    "Clean" is quiet or a wave, and a stripe is faint or loud: one Gaussian fits neither.
    """
    parts = np.zeros_like(classes)
    for k in np.unique(classes):
        rows = features[classes == k]
        count = int(np.clip(len(rows) // _ROWS_PER_COMPONENT, 1, _COMPONENTS))
        part = rows.mean(axis=1).argsort().argsort() * count // len(rows)
        for _ in range(_REGROUPINGS):
            rule = fit_rule(indices, rows, part, np.bincount(part) / len(rows))
            part = np.unique_inverse(rule.posterior(rows.T).argmax(axis=0)).inverse_indices
        parts[classes == k] = part
    names, components = np.unique_inverse(classes * _COMPONENTS + parts)
    return components, names // _COMPONENTS
