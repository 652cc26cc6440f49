"""The library's exceptions. A message is one line: the file, the cause and the remedy."""


class ExemplarError(Exception):
    """The root of every error that bad input can cause."""


class UsageError(ExemplarError, ValueError):
    """An argument or option is wrong, whatever the data."""


class AudioError(ExemplarError):
    """A recording is missing, empty or cannot be decoded."""


class AudioTooLongError(AudioError):
    """A recording runs past the duration that the caller allows."""


class CorpusError(ExemplarError):
    """A manifest or corpus cannot be read, or lacks what the job needs."""


class RecipeError(ExemplarError):
    """A recipe cannot be found or has a wrong setting."""


class ModelError(ExemplarError):
    """A model file is missing, damaged or from a newer release."""


class OutputError(ModelError):
    """A file cannot be written. It is a ModelError, since programs catch that from `save`."""


class AudioWarning(UserWarning):
    """A recording was read, but not all is well with it: it was cut short, say."""
