"""Optional dependencies."""


def missing_extra(need: str, extra: str) -> ImportError:
    """The error for a library that is not installed, with the command that installs it."""
    return ImportError(f"{need}; install the {extra!r} extra: pip install 'hcfast[{extra}]'")
