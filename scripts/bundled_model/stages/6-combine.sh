# WORK/second-pass.weights: the checkpoint in int8, with its combination with the first pass.
sets=$WORK/dev
calls() {
    [[ ! -f $CORPUS/$1.jsonl || -f $sets/$1/calls.jsonl ]] ||
        python -m benchmarks.sets.calls "$sets/$1" "$CORPUS/noise/dev" "$CORPUS/$1.jsonl" 1
}
calls numbers-dev
calls answers-dev
[[ -f $sets/unfamiliar/unfamiliar.jsonl ]] ||
    python -m benchmarks.sets.unfamiliar "$sets/unfamiliar" "$CORPUS" "$WORK"/held-out/{*-dev,flite-*}/*.jsonl
other=()
[[ ! -f $CORPUS/other-dev.jsonl ]] || other=("$CORPUS/other-dev.jsonl")
[[ -f $sets/non-answers/non-answers.jsonl ]] ||
    python -m benchmarks.sets.non_answers "$sets/non-answers" "$CORPUS/noise/dev" "${other[@]}"
first=()
[[ ! -f $WORK/default.model ]] || first=(--model "$WORK/default.model")
python "$TOOLS/combine.py" "$WORK/second-pass.pt" "$WORK/second-pass.weights" "${first[@]}" \
    "$sets"/*/*.jsonl
