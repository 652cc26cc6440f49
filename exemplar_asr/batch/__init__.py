"""Jobs over many recordings: running, resuming and writing their results."""
