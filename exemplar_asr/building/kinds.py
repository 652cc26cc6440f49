"""What each `kind` in a recipe stands for.

A table's keys are the fields of the dataclass named here. That is the stage itself where there
is nothing to fit, and otherwise a spec whose `fit(data)` returns the stage. A spec may have
a `check()`, which is called before any long work.
"""

from exemplar_asr.model import stages

FRONT_ENDS = stages.FRONT_ENDS

TRANSFORMS = {
    **{
        kind: stages.TRANSFORMS[kind]
        for kind in ("arma", "cgn", "deltas", "msple", "normalise", "stack")
    },
    "band-variance": "papers.builders.transforms:BandVariance",
    "bundled-projection": "building.bundled:BundledProjection",
    "lda": "papers.builders.transforms:Lda",
    "learn-projection": "building.learn_projection:LearnProjection",
    "tandem": "papers.builders.mlp:TandemSpec",
}
SCORERS = {
    "fused-sparse": "papers.builders.fusion:FusedSpec",
    "gmm": "papers.builders.mixtures:GmmSpec",
    "kl-sparse": "papers.builders.factorisation:FactorisationSpec",
    "mapped-sparse": "building.exemplars:MappedSparseSpec",
    "mlp": "papers.builders.mlp:MlpSpec",
    "sparse": "papers.builders.dictionary:SparseSpec",
}
ALIGNMENTS = {
    "bundled": "building.bundled:BundledAlignment",
    "gmm": "building.aligner:GmmAlignment",
}
# For each `search` of the decoder, the function that fits its settings.
TUNERS = {
    "digit-loop": "papers.builders.loop_tuning:tune_on",
    "wordings": "building.tuning.wordings:tune_on",
}
