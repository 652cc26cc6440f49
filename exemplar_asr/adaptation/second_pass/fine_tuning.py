"""A few steps on the second pass's encoder. The decoder stays, so it learns none of the numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from exemplar_asr.adaptation.second_pass.examples import SiteExamples
from exemplar_asr.adaptation.second_pass.speech import SITE
from exemplar_asr.arrays import Floats
from exemplar_asr.model import Model
from exemplar_asr.second_pass.weights import SecondPass
from exemplar_asr.training.data import Clip, Progress
from exemplar_asr.training.scenes.speech import labelled
from exemplar_asr.training.scenes.splicing import Splicer
from exemplar_asr.training.second_pass.conversion import exported, trainable
from exemplar_asr.training.second_pass.settings import FineTuning
from exemplar_asr.training.second_pass.trainer import Trainer

# The trained weights are averaged with the start's, which forgets less and gains no less.
_SHARES = (0.75, 0.5)

# A batch is always two shards, whose gradients have the same sum in either order.
_SETTINGS = FineTuning(
    batch_seconds=16.0,
    longest_seconds=12.0,
    encoder_rate=3e-5,
    letters_rate=1e-4,
    frozen=("decoder",),
)


def fine_tuned(
    model: Model,
    speech: Sequence[Clip],
    own_noises: Sequence[Floats],
    other_noises: Sequence[Floats],
    steps: int,
    seed: int,
    progress: Progress,
) -> Iterator[SecondPass]:
    """The second pass at each of the `_SHARES` of the way to its trained weights.

    `speech` is spelled. The whole answers are the site's, or without any the replay's.
    """
    start = model.load_second_pass()
    own = sum(len(clip.spellings) for clip in speech if clip.utterance.fields["source"] == SITE)
    weight = ((sum(len(clip.spellings) for clip in speech) - own) / max(own, 1)) ** 0.5
    settings = replace(
        _SETTINGS,
        steps=steps,
        warm_up_steps=1 + steps // 10,
        decay_steps=steps,
        checkpoint_steps=steps,
        source_weights={SITE: weight or 1.0},
    )
    splicer = Splicer(speech, model.inventory, settings)
    numbers = [labelled(clip, model.inventory) for clip in speech if clip.utterance.words]
    replayed = [each for each in numbers if each.source != SITE]
    answers = [each for each in numbers if each.source == SITE] or [
        each for each in replayed if (each.words[:, 0] >= 0).all()
    ]
    examples = SiteExamples(answers, replayed, splicer, own_noises, other_noises, settings, seed)
    trainer = Trainer(settings, trainable(start), start.tokens)
    trainer.run(examples, {}, None, progress)
    kept = {"combination": start.combination, "info": start.info}
    mixed, first = trainer.average, trainable(start)
    for before, share in pairwise((1.0, *_SHARES)):
        for weights, initial in zip(mixed.parameters(), first.parameters(), strict=True):
            weights.lerp_(initial.detach().to(weights.device), 1 - share / before)
        yield exported(mixed, start.tokens, **kept)
