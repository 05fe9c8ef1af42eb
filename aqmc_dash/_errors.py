"""The errors that aqmc-dash raises on purpose."""

import errno
import os

# What the system says when the name of a file is at fault, and not the disk.
_BAD_PATH = (errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EACCES, errno.EPERM, errno.EROFS, errno.ENAMETOOLONG,
             errno.ELOOP, errno.EINVAL)  # fmt: skip


class ParameterError(ValueError):
    """A setting that is invalid, or that contradicts another. The message says what to change.

    Parameters
    ----------
    parameter : str
        The name of the setting to change. It is kept as the attribute `parameter`.
    message : str
        The cause and its remedy.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> try:
    ...     aq.Parameters(beta=-1)
    ... except aq.ParameterError as error:
    ...     print(error.parameter)
    beta
    """

    _other_causes: tuple[str, ...] = ()

    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(parameter, message)
        self.parameter = parameter

    def __str__(self) -> str:
        return str(self.args[1])


class UnknownParameterError(ParameterError, TypeError):
    """A name that is no parameter. It is also a TypeError, like any unexpected keyword."""


class FileError(ValueError):
    """A file or a result that cannot be read, written or continued.

    Parameters
    ----------
    message : str
        Which file it is, and the reason.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> try:
    ...     aq.load("missing.nc")
    ... except aq.FileError as error:
    ...     print(error)
    missing.nc is unreadable: No such file or directory.
    """


class StorageError(FileError):
    """A result could not be saved, through no fault of what the user asked for. The disk may be full."""


def write_error(path: str | os.PathLike[str], error: OSError) -> FileError:
    kind = FileError if error.errno in _BAD_PATH else StorageError
    return kind(f"{path} cannot be written: {error.strerror or error}.")


class NumericalError(ArithmeticError):
    """A calculation that double precision cannot hold. A shorter time step usually helps.

    Parameters
    ----------
    message : str
        What lost its precision, and the remedy.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> try:
    ...     aq.run(aq.Parameters(nx=4, ny=1, mu=0, U=100, dtau=1), progress=False)
    ... except aq.NumericalError as error:
    ...     print(error)
    One time slice spans 46 orders of magnitude. Lower dtau.
    """


def conflict(message: str, blamed: str, *others: str) -> ParameterError:
    """The error for the setting that is best changed. Changing one of the `others` could also remove it."""
    error = ParameterError(blamed, message)
    error._other_causes = others
    return error


def causes_of(error: ParameterError) -> tuple[str, ...]:
    """The names of the parameters that take part in an error, with the one that it blames first."""
    return tuple(dict.fromkeys((error.parameter, *error._other_causes)))
