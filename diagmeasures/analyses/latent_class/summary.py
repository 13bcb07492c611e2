"""What was analysed, in a study that has no reference and uses incomplete records."""

import attrs

from diagmeasures.core.errors import listing
from diagmeasures.report import numbers, procedure, selection
from diagmeasures.report.document import Block, Grid
from diagmeasures.report.summary import Summary


@attrs.frozen(kw_only=True)
class Unreferenced(Summary):
    used: float = 0  # the subjects who have any result
    incomplete: float = 0  # those of them who lack one
    has_random_effect: bool = False

    @property
    def assumptions(self) -> list[str]:
        how = (
            "err together only through one random effect"
            if self.has_random_effect
            else "err independently given the true state"
        )
        if self.groups:
            how += ", and are as accurate in every population"
        assumptions = [f"This assumes that the tests {how}."]
        if self.incomplete:
            assumptions.append(
                "Subjects with some results missing are used. That assumes that whether a test "
                "was done depended on nothing but the results that were recorded."
            )
        return [*assumptions, *self.notes]

    def account_of_subjects(self) -> str:
        read = sum(account[0] for account in self.accounts) / len(self.tests)
        opening = selection.opening(self.options, self.pooled().excluded_rows[0], read)
        lacking = "a result or a weight" if self.options.weights else "a result"
        return (
            f"{opening}{numbers.count(self.used)} analysed "
            f"({numbers.count(self.incomplete)} lack some results), "
            f"{numbers.count(read - self.used)} without {lacking}"
        )

    def cautions(self) -> list[str]:
        lacks_results = any(read != analysed for read, analysed, *_ in self.accounts)
        if lacks_results or self.pooled().excluded_rows[0].total:
            return [*self.assumptions, self.account_of_subjects()]
        return self.assumptions

    def flow(self) -> list[Block]:
        """Return the flow of subjects, less the column for a missing reference."""

        def trimmed(grid: Grid) -> Grid:
            kept = [i for i, title in enumerate(grid.header) if self.against not in title]
            header, *rows = ([row[i] for i in kept] for row in (grid.header, *grid.rows))
            return Grid(header, rows, "".join(grid.align[i] for i in kept))

        return [trimmed(x) if isinstance(x, Grid) else x for x in super().flow()]

    def methods(self) -> list[str]:
        policy = self.options.equivocal_as
        sentences = [
            f"The formula was {self.formula.strip()}, with no reference standard.",
            *procedure.choice_of_rows(self),
            f"Equivocal results were counted as {'missing' if policy == 'exclude' else policy}.",
            "Every subject with any result was used, with missing results taken as missing at "
            "random.",
        ]
        if design := self.options.changed("cluster", "weights", "strata"):
            named = listing(f"{option} ({getattr(self.options, option)})" for option in design)
            sentences.append(
                f"To allow for {named}, the likelihood was weighted and each quantity's "
                "threshold of deviance was scaled by its design effect, with a quantile of t."
            )
        return sentences
