"""`[scorer] kind = "mapped-sparse"`: a dictionary in the learned space, and its mapping."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
import scipy.sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import Floats, Ints, unit_rows
from exemplar_asr.building.bundled import columns_for
from exemplar_asr.building.sampling import balanced_frames, distinct_rows, voice_codes
from exemplar_asr.errors import RecipeError
from exemplar_asr.model import Model
from exemplar_asr.network.causal import CausalProjection
from exemplar_asr.sparse.lasso import Codes, Lasso
from exemplar_asr.sparse.mapped import MappedSparse, log_softmax
from exemplar_asr.sparse.origins import NOISE, Kept, Origin
from exemplar_asr.training.data import LABEL_RATE, Clip, TrainingData
from exemplar_asr.training.first_pass.examples import SceneExamples
from exemplar_asr.training.scenes.settings import SceneSettings

# Target log-posteriors are floored here: the mapping need not rank states that are ruled out.
FLOOR_NATS = -16.0
_FEWEST_FRAMES = 3
_MOST_HEAD_FRAMES = 60000
# The regression converges sooner if each of a point's numbers is of about unit size.
_HEAD_SCALE = 8.0


@dataclass(frozen=True)
class LabelledPoints:
    """Points of the learned space, each with its state and its speaker's numbers.

    `places` are as in `Speech`, among the `clips`.
    """

    points: Floats
    states: Ints
    genders: Ints
    speakers: Ints
    places: Ints
    clips: Sequence[Clip]

    def origin(self, frame: int) -> Origin:
        number, place = self.places[frame].tolist()
        return NOISE if number < 0 else self.clips[number].origin(place / LABEL_RATE)


@dataclass(frozen=True)
class MappedSparseSpec(SceneSettings):
    """Exemplars are drawn from `minutes` of noisy scenes made from the corpus.

    `candidates` times as many as are wanted are drawn, evenly over states and voices, and those
    that the Lasso uses most are kept: `per_state` for each word state, and `quiet`, `noise` and
    `other` for the three states that are no digit. The mapping is a ridge regression from the
    activations to the network's log-posteriors. In the bundled space, a state that the corpus
    lacks keeps the bundled model's exemplars, and words that the network lacks get a new head.
    """

    per_state: int = 6
    quiet: int = 28
    noise: int = 110
    other: int = 110
    candidates: int = 3
    max_cosine: float = 0.995
    penalty: float = 0.25
    ridge: float = 0.1
    network_share: float = 0.5
    sure_pause: float = 0.995
    minutes: float = 60.0
    origins: Kept = "recordings"

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.per_state, self.candidates) < 1 or min(self.quiet, self.noise, self.other) < 0:
            raise ValueError("per_state and candidates must be at least 1, and no count negative")
        if not 0 < self.penalty < 1 or not 0 <= self.network_share < 1:
            raise ValueError("penalty must lie between 0 and 1, and network_share be under 1")
        if not 0.5 <= self.sure_pause <= 1:
            raise ValueError("sure_pause must be from 0.5 to 1")
        if min(self.ridge, self.minutes, self.max_cosine) <= 0:
            raise ValueError("ridge, minutes and max_cosine must be positive")

    def fit(self, data: TrainingData) -> MappedSparse:
        projection = data.transforms[0] if len(data.transforms) == 1 else None
        if not isinstance(projection, CausalProjection):
            raise RecipeError(
                "the scorer 'mapped-sparse' needs one transform before it: "
                "'bundled-projection' or 'learn-projection'"
            )
        rng = np.random.default_rng(data.seed)
        frames = self._draw_frames(data, projection, rng)
        data.progress.note("Choosing exemplars and fitting their mapping")
        if not len(projection.head_biases):
            weights, biases = _fit_head(frames, data.inventory.size, rng)
            projection = replace(projection, head_weights=weights, head_biases=biases)
        return self.fit_frames(frames, projection, data.inventory, rng)

    def fit_frames(
        self,
        frames: LabelledPoints,
        projection: CausalProjection,
        inventory: Inventory,
        rng: np.random.Generator,
    ) -> MappedSparse:
        lent = _bundled_exemplars(frames.states, projection, inventory)
        centre = frames.points.mean(axis=0) if lent is None else lent.centre
        directions = unit_rows(frames.points - centre)
        chosen = self._choose(frames, directions, inventory, rng)
        atoms = directions[chosen].astype(np.float16)
        logits = frames.points @ projection.head_weights + projection.head_biases
        targets = np.maximum(log_softmax(logits), FLOOR_NATS)
        states, priors = frames.states[chosen], targets[chosen]
        origins = [frames.origin(frame) for frame in chosen]
        if lent is not None:
            origins += map(lent.origin_of, range(len(lent.atoms)))
            atoms, states = np.vstack([atoms, lent.atoms]), np.r_[states, lent.states]
            priors = np.vstack([priors, lent.rows])
        codes = Lasso(atoms.astype(np.float32), self.penalty).solve(directions)
        rows = fit_rows(shares_of(codes, len(atoms)), targets, priors, self.ridge)
        return MappedSparse(
            atoms=atoms,
            states=states.astype(np.int16),
            rows=rows.astype(np.float16),
            centre=centre,
            penalty=self.penalty,
            head_weights=projection.head_weights,
            head_biases=projection.head_biases,
            network_share=self.network_share,
            pause_states=(inventory.silence, inventory.noise),
            sure_pause=self.sure_pause,
        ).with_origins([each.keeping(self.origins) for each in origins])

    def _draw_frames(
        self, data: TrainingData, projection: CausalProjection, rng: np.random.Generator
    ) -> LabelledPoints:
        maker = SceneExamples(data, self)
        points, states, places, utterances = [], [], [], []
        wanted = max(1, round(60 * self.minutes))
        seconds = 0.0
        for second in data.progress.track(range(wanted), "Drawing noisy speech", wanted):
            while seconds <= second:
                features, scene = maker.draw(rng, projection.look_ahead + 1)
                points.append(projection.start().push(features))
                states.append(scene.states[:: projection.stride][: len(points[-1])])
                places.append(scene.places[:: projection.stride][: len(points[-1])])
                utterances.append(scene.utterance or data.speech[0].utterance)
                seconds += len(scene.states) / maker.front_end.frame_rate
        genders, speakers = (
            np.repeat(codes, list(map(len, states))) for codes in voice_codes(utterances)
        )
        whole = np.concatenate
        return LabelledPoints(
            whole(points), whole(states), genders, speakers, whole(places), maker.scenes.clips
        )

    def _choose(
        self,
        frames: LabelledPoints,
        directions: Floats,
        inventory: Inventory,
        rng: np.random.Generator,
    ) -> Ints:
        quotas = np.full(inventory.size, self.per_state)
        quotas[inventory.background] = self.quiet, self.noise, self.other
        most = self.candidates * int(quotas.max())
        drawn = balanced_frames(frames.states, frames.genders, frames.speakers, most, rng)
        pool = np.concatenate(
            [
                each[
                    distinct_rows(
                        directions[each], self.max_cosine, self.candidates * quotas[state]
                    )
                ]
                for state, each in drawn.items()
            ]
        )
        codes = Lasso(directions[pool], self.penalty).solve(directions)
        use = np.bincount(codes.indices.ravel(), codes.weights.ravel(), len(pool))
        pool = pool[np.argsort(-use, kind="stable")]
        return np.concatenate(
            [pool[frames.states[pool] == state][: quotas[state]] for state in drawn]
        )


def _bundled_exemplars(
    states: Ints, projection: CausalProjection, inventory: Inventory
) -> MappedSparse | None:
    """The bundled model's exemplars of the states that were hardly drawn, if this is its space."""
    lacking = np.bincount(states, minlength=inventory.size) < _FEWEST_FRAMES
    if not lacking.any():
        return None
    bundled = Model.load()
    scorer, columns = bundled.scorer, columns_for(inventory, bundled.inventory)
    theirs = getattr(bundled.transforms[0], "weights", None)
    if columns is None or not np.array_equal(projection.weights, np.asarray(theirs)):
        return None
    assert isinstance(scorer, MappedSparse)
    kept, own_states = np.nonzero(scorer.states[:, None] == np.where(lacking, columns, -1))
    rows = scorer.rows[kept][:, columns]
    lent = replace(scorer, atoms=scorer.atoms[kept], states=own_states, rows=rows)
    return lent.with_origins([scorer.origin_of(exemplar) for exemplar in kept.tolist()])


def _fit_head(
    frames: LabelledPoints, states: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Logistic regression from the points to their states."""
    sample = rng.permutation(len(frames.states))[:_MOST_HEAD_FRAMES]
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        regression = LogisticRegression(C=1.0, max_iter=80)
        regression.fit(_HEAD_SCALE * frames.points[sample], frames.states[sample])
    weights = np.zeros((frames.points.shape[1], states), np.float32)
    biases = np.full(states, FLOOR_NATS, np.float32)
    weights[:, regression.classes_] = _HEAD_SCALE * regression.coef_.T
    biases[regression.classes_] = regression.intercept_
    return weights, biases


def shares_of(codes: Codes, exemplars: int) -> scipy.sparse.csr_array:
    """Each frame's activations over their sum, as a sparse `(frames, exemplars)` matrix."""
    shares = codes.weights / np.maximum(codes.weights.sum(axis=1, keepdims=True), 1e-12)
    frames, slots = np.nonzero(shares)
    entries = (shares[frames, slots].astype(np.float64), (frames, codes.indices[frames, slots]))
    return scipy.sparse.csr_array(entries, shape=(len(shares), exemplars))


def fit_rows(
    shares: scipy.sparse.csr_array, targets: Floats, priors: Floats, ridge: float
) -> Floats:
    """The rows that minimise |shares @ rows - targets|^2 + ridge * |rows - priors|^2."""
    gram = (shares.T @ shares).toarray() + ridge * np.eye(shares.shape[1])
    rows = scipy.linalg.solve(gram, shares.T @ targets + ridge * priors, assume_a="pos")
    return np.asarray(rows, dtype=np.float32)
