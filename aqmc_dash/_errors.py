"""The errors that aqmc-dash raises on purpose."""


class ParameterError(ValueError):
    """An invalid setting. `parameter` names the one to change."""

    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(parameter, message)
        self.parameter = parameter

    def __str__(self) -> str:
        return str(self.args[1])


class UnknownParameterError(ParameterError, TypeError):
    """A name that is no parameter; a TypeError, like any unexpected keyword."""


class FileError(ValueError):
    """A file that cannot be read or written, with the reason."""


class NumericalError(ArithmeticError):
    """Double precision cannot hold the calculation."""
