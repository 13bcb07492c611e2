"""What a methods paragraph says of the records and of the study's design."""

from diagmeasures.core.errors import listing
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers, selection
from diagmeasures.report.summary import RECODED, Summary


def of_records(summary: Summary, uncertainty: list[str]) -> list[str]:
    """`uncertainty` says how the analysis allowed for the design."""
    if not summary.formula:
        return summary.reference_assumes
    options, against = (
        summary.options,
        "comparator" if summary.options.comparator else "reference standard",
    )
    missing = f"Records with a missing result or {summary.against} were excluded."
    if options.verification:
        missing = (
            "Records with a missing result were excluded. Estimates were corrected for "
            "partial verification (Begg and Greenes 1983, Biometrics 39:207), assuming that, "
            f"{summary.verification_assumes}."
        )
    sentences = [
        (f"The formula was {summary.formula.strip()}, with {summary.reference} as the {against}."),
        *choice_of_rows(summary),
        missing,
        f"Equivocal results were {RECODED.get(options.equivocal_as, 'excluded')}, and "
        f"records with an equivocal {summary.against} were "
        f"{'taken as unverified' if options.verification else 'excluded'}.",
    ]
    return [*sentences, *uncertainty, *summary.reference_assumes]


def choice_of_rows(summary: Summary) -> list[str]:
    """Which rows were taken, and how they became records."""
    overall = summary.pooled()
    sentences = selection.methods(summary.options, overall.passed_over[0], overall.accounts[0][0])
    return sentences + [
        f"The order of {column} was {' < '.join(map(as_text, levels))}."
        for column, levels in (summary.options.order or {}).items()
    ]


def linearisation(summary: Summary) -> list[str]:
    """How the design is usually allowed for."""
    options, sentences = summary.options, []
    design = [f"clustering by {options.cluster}"] * bool(options.cluster)
    design += [f"the sampling weights in {options.weights}"] * bool(options.weights)
    design += [f"the strata in {options.strata}"] * bool(options.strata)
    design += ["the estimated chances of verification"] * bool(options.verification)
    if design:
        sentences.append(f"Standard errors allow for {listing(design)} by linearisation.")
    if options.cluster or options.strata:
        sentences.append(
            "Limits were scaled by the design effect, with quantiles of t for the effective "
            "number of sampling units."
        )
    return sentences


def of_design(design: str, prevalence: float | None) -> list[str]:
    fixed = "both group sizes" if design == "case-control" else "only the total"
    sentences = [f"The study was treated as a {design} study, with {fixed} fixed."]
    if prevalence is not None:
        sentences.append(
            "Measures that depend on prevalence are given for a prevalence of "
            f"{numbers.level(prevalence)}, taken as known, with the uncertainty of the "
            "study's own groups."
        )
    return sentences
