"""Write a checkpoint's averaged weights in int8, with the combination fitted to dev answers.

    python combine.py CHECKPOINT OUTPUT MANIFEST... [--model FIRST_PASS]

OUTPUT is a file like the bundled second-pass.weights. With --whole it is a model that has the first
pass too.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from exemplar_asr.building.tuning.combination import fit_combination, hear_trials
from exemplar_asr.cli.steps import Steps
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.model import Model
from exemplar_asr.model.second_pass_file import save_second_pass
from exemplar_asr.training.second_pass.trainer import second_pass_of


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("manifests", type=Path, nargs="+")
    parser.add_argument("--model", type=Path)
    parser.add_argument("--whole", action="store_true")
    options, steps = parser.parse_args(), Steps()

    second_pass = second_pass_of(options.checkpoint)
    model = replace(Model.load(options.model), second_pass=second_pass)
    lines = [each for path in options.manifests for each in read_corpus(path, any_word=True)]
    tracked = steps.track(lines, "Hearing dev answers", len(lines))
    trials = list(hear_trials(model, ((each, load_samples(each)) for each in tracked)))
    second_pass = replace(second_pass, combination=fit_combination(trials))
    steps.note(str(second_pass.combination))
    if options.whole:
        replace(model, second_pass=second_pass).save(options.output)
    else:
        save_second_pass(second_pass, options.output)


if __name__ == "__main__":
    main()
