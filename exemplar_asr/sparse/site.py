"""A site's own exemplars as a second opinion on the states.

The learned space keeps a little of each voice, so a frame lies nearer to the same speaker's frames
of the same word than the network's head can tell. These exemplars therefore vote for their labels.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from exemplar_asr.arrays import Floats

# Added to a state's votes, so that one with none is not ruled out.
_FLOOR = 0.003
_FLOOR_IF_UNTAUGHT = 0.02


def with_votes(logits: Floats, votes: Floats, taught: Sequence[int], weight: float) -> Floats:
    """`votes` are each state's share of the activations, `(frames, states)`.

    The `taught` states share out anew the posterior that they have between them. The site has too
    few exemplars of any other to speak against it, so such a state can only gain.
    """
    own = logits[:, taught]
    voted = own + weight * np.log(votes[:, taught] + _FLOOR)
    revised = logits + weight * np.log1p(votes / _FLOOR_IF_UNTAUGHT)
    revised[:, taught] = voted + (logsumexp(own, axis=1) - logsumexp(voted, axis=1))[:, None]
    return np.asarray(revised, np.float32)
