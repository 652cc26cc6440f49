# WORK/second-pass.pt: fine-tuning, with the settings SECOND_PASS, for at most MINUTES.
# With ANEW set and no checkpoint, it starts from the pretrained model and not the bundled one.
python "$TOOLS/train_second_pass.py" "$CORPUS" "$WORK" ${ANEW:+--anew} --minutes "${MINUTES:-inf}" \
    --settings "${SECOND_PASS:-$TOOLS/second_pass.toml}"
