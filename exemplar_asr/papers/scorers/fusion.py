"""The full recogniser fused with one per modulation band (Ahmadi et al. 2014, section 3.2.2)."""

from dataclasses import dataclass

import numpy as np

from exemplar_asr._cached import cached_property
from exemplar_asr.arrays import Floats, unit_rows
from exemplar_asr.papers.scorers.sparse import SparseScorer
from exemplar_asr.sparse.lasso import Lasso


@dataclass(frozen=True, eq=False)
class FusedScorer(SparseScorer):
    """Scorer: the full dictionary's posteriors plus each band's, times its weight.

    With n `weights`, band i is every n-th feature from the i-th: the front end lists a
    gammatone filter's modulation bands together.
    """

    weights: Floats

    def __call__(self, features: Floats) -> Floats:
        return self.fuse(self.streams(features), self.weights)

    def streams(self, features: Floats) -> Floats:
        """The full recogniser's posteriors and then each band's: (1 + n, frames, states)."""
        codes = [self.lasso.solve(unit_rows(features))]
        for band, lasso in enumerate(self._band_lassos):
            codes.append(lasso.solve(unit_rows(features[:, band :: len(self.weights)])))
        return np.stack([self.posteriors_of(each) for each in codes])

    def fuse(self, streams: Floats, weights: Floats) -> Floats:
        """Weights may be negative, as most of the paper's are; a sum stops at zero."""
        fused = streams[0] + np.tensordot(weights.astype(np.float32), streams[1:], 1)
        return self.log_scores(np.maximum(fused, 0, out=fused))

    @cached_property
    def _band_lassos(self) -> list[Lasso]:
        bands = len(self.weights)
        return [Lasso(unit_rows(self.atoms[:, i::bands]), self.penalty) for i in range(bands)]
