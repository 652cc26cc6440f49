"""Words to values: the kinds of answer, the number vocabulary, patterns and candidates."""
