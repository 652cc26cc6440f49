"""State scores from Lasso activations through a learned mapping (Ahmadi et al. 2014, section 5)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exemplar_asr._cached import cached_property
from exemplar_asr.arrays import Floats, Ints, unit_rows
from exemplar_asr.kernels.jit import in_place
from exemplar_asr.sparse.lasso import Codes, Lasso, sum_by_label
from exemplar_asr.sparse.origins import HasOrigins
from exemplar_asr.sparse.site import with_votes


def log_softmax(logits: Floats) -> Floats:
    """Each row shifted so that its exponentials sum to one."""
    shifted = logits - logits.max(axis=1, keepdims=True)
    shifted -= np.log(np.exp(shifted).sum(axis=1, keepdims=True))
    return np.asarray(shifted, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class MappedSparse(HasOrigins):
    """Points of the learned space to state log-posteriors.

    Each exemplar has a direction in `atoms`, the state that it was taken from in `states`, and a
    row of logits in `rows`. A frame's logits are the mean of the rows, weighted by its
    activations. They are mixed with those of the network's head, which get `network_share`.

    Most of a call is waiting. A frame is not coded if the head gives the `pause_states` more than
    `sure_pause` between them: no mix would make it a word.

    In an adapted model, the exemplars after the last row are the site's, and are coded apart. A row
    of `site_votes` shares out the vote of an exemplar of that state, `site_states` are those that
    the site has taught, and `site_biases` are added to the logs of the votes. Those count by
    `site_weight` beside the logits. See `sparse.site`.
    """

    atoms: NDArray[np.floating]
    states: Ints
    rows: NDArray[np.floating]
    centre: Floats
    penalty: float
    head_weights: Floats
    head_biases: Floats
    network_share: float
    pause_states: tuple[int, ...] = ()
    sure_pause: float = 1.0
    site_votes: Floats | None = None
    site_biases: Floats | None = None
    site_states: tuple[int, ...] = ()
    site_weight: float = 0.6

    def __call__(self, points: Floats) -> Floats:
        logits = self.head(points)
        if self.sure_pause >= 1:
            return log_softmax(self._mixed(logits, points))
        scores = log_softmax(logits)
        pauses = np.exp(scores[:, self.pause_states]).sum(axis=1)
        if len(coded := np.flatnonzero(pauses < self.sure_pause)):
            scores[coded] = log_softmax(self._mixed(logits[coded], points[coded]))
        return scores

    def code(self, points: Floats) -> Codes:
        """The activations of all the exemplars, the site's included."""
        directions = unit_rows(points - self.centre)
        codes = self._lasso.solve(directions)
        if self.site_votes is None:
            return codes
        site = self._site_lasso.solve(directions)
        indices = np.hstack([codes.indices, site.indices + len(self.rows)])
        return Codes(indices, np.hstack([codes.weights, site.weights]), codes.gap + site.gap)

    def head(self, points: Floats) -> Floats:
        """The network's own logits."""
        return np.asarray(points @ self.head_weights + self.head_biases, dtype=np.float32)

    def _mixed(self, logits: Floats, points: Floats) -> Floats:
        directions = unit_rows(points - self.centre)
        codes = self._lasso.solve(directions)
        _mix_in_rows(codes.indices, codes.weights, self._rows, self.network_share, logits)
        if self.site_votes is None or self.site_biases is None:
            return logits
        codes, states = self._site_lasso.solve(directions), self.states[len(self.rows) :]
        shares = codes.weights / np.maximum(codes.weights.sum(axis=1, keepdims=True), 1e-12)
        votes = sum_by_label(states[codes.indices], shares, len(self.site_votes)) @ self.site_votes
        logits = with_votes(logits, votes, self.site_states, self.site_weight)
        return logits + np.float32(self.site_weight) * self.site_biases

    @cached_property
    def _lasso(self) -> Lasso:
        return Lasso(self.atoms[: len(self.rows)].astype(np.float32), self.penalty)

    @cached_property
    def _site_lasso(self) -> Lasso:
        return Lasso(self.atoms[len(self.rows) :].astype(np.float32), self.penalty)

    @cached_property
    def _rows(self) -> Floats:
        # The kernel does not check its indices, and these arrays come from a file.
        mapped = len(self.atoms) if self.site_votes is None else len(self.atoms[: len(self.rows)])
        if self.rows.shape != (mapped, len(self.head_biases)):
            raise ValueError("the mapping does not have a row for each exemplar")
        return self.rows.astype(np.float32)


@in_place
def _mix_in_rows(
    indices: Ints, weights: Floats, rows: Floats, network_share: float, logits: Floats
) -> None:
    """A frame that no exemplar is near keeps the network's logits."""
    for frame in range(len(logits)):
        mixed, total = logits[frame], 0.0
        for weight in weights[frame]:
            total += weight
        if total <= 0:
            continue
        for state in range(len(mixed)):
            mixed[state] *= np.float32(network_share)
        for slot in range(weights.shape[1]):
            if weights[frame, slot] > 0:
                share = np.float32((1 - network_share) * weights[frame, slot] / total)
                row = rows[indices[frame, slot]]
                for state in range(len(mixed)):
                    mixed[state] += share * row[state]
