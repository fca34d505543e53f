"""The one error that bad input raises."""


class InputError(ValueError):
    """Input that retrying cannot fix. Each problem names its place and its cause."""

    def __init__(self, *problems: str, source: str | None = None) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.source = source

    def __str__(self) -> str:
        prefix = f"{self.source}: " if self.source else ""
        if len(self.problems) == 1:
            return prefix + self.problems[0]
        lines = "".join(f"\n  - {problem}" for problem in self.problems)
        return f"{prefix}{len(self.problems)} problems{lines}"


class MissingFileError(InputError):
    """A file that is not there, which a watcher may choose to wait for."""
