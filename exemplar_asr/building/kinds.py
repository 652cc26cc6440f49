"""What each `kind` in a recipe stands for.

A table's keys are the fields of the dataclass named here. That is the stage itself where there
is nothing to fit, and otherwise a spec whose `fit(data)` returns the stage. A spec may have
a `check()`, which is called before any long work.
"""

from exemplar_asr import stages

FRONT_ENDS = stages.FRONT_ENDS

TRANSFORMS = {
    **{
        kind: stages.TRANSFORMS[kind]
        for kind in ("arma", "cgn", "deltas", "msple", "normalise", "stack")
    },
    "band-variance": "building.baselines.transforms:BandVariance",
    "bundled-projection": "building.network.bundled:BundledProjection",
    "lda": "building.baselines.transforms:Lda",
    "learn-projection": "building.network.training:LearnProjection",
    "tandem": "building.baselines.mlp:TandemSpec",
}
SCORERS = {
    "fused-sparse": "building.baselines.fusion:FusedSpec",
    "gmm": "building.baselines.mixtures:GmmSpec",
    "kl-sparse": "building.baselines.factorisation:FactorisationSpec",
    "mapped-sparse": "building.network.exemplars:MappedSparseSpec",
    "mlp": "building.baselines.mlp:MlpSpec",
    "sparse": "building.baselines.dictionary:SparseSpec",
}
ALIGNMENTS = {
    "bundled": "building.network.bundled:BundledAlignment",
    "gmm": "building.aligner:GmmAlignment",
}
