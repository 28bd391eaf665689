"""What is raised when data cannot be coded."""


class Error(OSError, ValueError):
    """The data is not what it should be: damaged, of another format, or for another codebook.

    It is an `OSError`, as in `gzip`, and a `ValueError`, as in `json`.
    """

    __module__ = "aifvz"


class TruncatedError(Error, EOFError):
    """The data ends too early."""

    __module__ = "aifvz"


class OutputTooLargeError(Error):
    """The content is larger than `max_output`, or than `out`."""

    __module__ = "aifvz"
