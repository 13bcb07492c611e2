"""What a methods paragraph says of the records and of the study's design."""

import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.core.errors import listing
from diagmeasures.inference.rao_scott import ENOUGH_CLUSTERS
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers, row_accounts
from diagmeasures.report.row_accounts import RECODED
from diagmeasures.report.summary import Summary


def of_records(summary: Summary, uncertainty: list[str]) -> list[str]:
    """Return the sentences on the records. `uncertainty` says how their design was allowed for."""
    if not summary.formula:
        return summary.reference_assumes
    if not summary.has_reference:
        return [*_without_reference(summary), *uncertainty]
    options = summary.options
    against = "comparator" if options.comparator else "reference standard"
    missing = f"Records with a missing result or {summary.against} were excluded."
    if options.verification:
        missing = _of_verification(summary)
    sentences = [
        f"The formula was {summary.formula.strip()}, with {summary.reference} as the {against}.",
        *_choice_of_rows(summary),
        missing,
        f"Equivocal results were {RECODED.get(options.equivocal_as, 'excluded')}, and "
        f"records with an equivocal {summary.against} were "
        f"{'taken as unverified' if options.verification else 'excluded'}.",
    ]
    return [*sentences, *uncertainty, *summary.reference_assumes]


def _without_reference(summary: Summary) -> list[str]:
    equivocal = RECODED.get(summary.options.equivocal_as, "counted as missing")
    return [
        f"The formula was {summary.formula.strip()}, with no reference standard.",
        *_choice_of_rows(summary),
        f"Equivocal results were {equivocal}.",
        "Every subject with any result was used, with missing results taken as missing at random.",
    ]


def _of_verification(summary: Summary) -> str:
    verification = summary.verification
    sentences = ["Records with a missing result were excluded."]
    if verification.second_phase:
        later = listing(sorted(verification.second_phase), most=99)
        sentences = [
            f"Records that lack a result of the second phase ({later}) were taken as unverified; "
            "those with any other missing result were excluded."
        ]
    if not summary.is_corrected:
        return " ".join([*sentences, summary.verification_heading])
    sentences.append(
        "Estimates were corrected for partial verification (Begg and Greenes 1983, Biometrics "
        f"39:207), assuming that, {summary.verification_assumes}."
    )
    return " ".join(sentences)


def _choice_of_rows(summary: Summary) -> list[str]:
    """Return the sentences on which rows were taken, and how they became records."""
    overall = summary.pooled()
    records = overall.account(0).read
    sentences = row_accounts.methods(summary.options, overall.excluded_rows[0], records)
    return sentences + [
        f"The order of {column} was {' < '.join(map(as_text, levels))}."
        for column, levels in (summary.options.order or {}).items()
    ]


def linearisation(summary: Summary) -> list[str]:
    """Return the sentence on how standard errors allow for the design, if there is one."""
    options = summary.options
    features = []
    if options.cluster:
        features.append(f"clustering by {options.cluster}")
    if options.weights:
        features.append(f"the sampling weights in {options.weights}")
    if options.strata:
        features.append(f"the strata in {options.strata}")
    if summary.verification.strata:
        features.append("the estimated chances of verification")
    if not features:
        return []
    return [f"Standard errors allow for {listing(features)} by linearisation."]


def of_rao_scott(
    summary: Summary, effects: ArrayLike, dfs: ArrayLike, is_safeguarded: bool
) -> list[str]:
    """Return how the score limits of tables allowed for the design, if any took a design effect."""
    if not (sentences := of_design_effects(effects, dfs, is_safeguarded)):
        return []
    steps = []
    if summary.options.weights:
        steps.append(
            "For the score limits, weighted totals were first reduced to effective counts by "
            "Kish's formula, over sets of rows that are this software's own choice."
        )
    if summary.options.verification:
        steps.append("The score limits' likelihood included the unverified.")
    if steps:
        steps.append("The design effect is what remained after that.")
    if summary.options.cluster:
        steps.append("The design effect took its variance from the jackknife over the clusters.")
    return [*steps, *sentences]


def of_design_effects(
    effects: ArrayLike, dfs: ArrayLike, is_safeguarded: bool, fades: bool = True
) -> list[str]:
    """Return what design effects and degrees of freedom the limits took, and any safeguard.

    `fades` says that the safeguard ends once enough clusters hold an error.
    """
    if not (effect_range := _range(effects, numbers.design_effect)):
        return []
    sentences = [f"The design effect was {effect_range}."]
    imagined = "One imagined error in each class"
    if df_range := _range(dfs, numbers.degrees_of_freedom):
        sentences.append(f"Quantiles were those of t on {df_range} degrees of freedom.")
        imagined = "One imagined error in each class, running through a cluster,"
    where = ""
    if df_range and fades:
        where = f" where in effect fewer than {ENOUGH_CLUSTERS} clusters held a real one"
    if is_safeguarded:
        sentences.append(
            f"{imagined} was added to the design effect{where}. That safeguard is this software's "
            "own, and no part of the published method."
        )
    return sentences


def _range(values: ArrayLike, show: numbers.Format) -> str:
    """Return the range of the finite values, or the one value, or nothing if there are none."""
    finite = np.ravel(values)[np.isfinite(np.ravel(values))]
    if not len(finite):
        return ""
    least = show(float(finite.min()))
    most = show(float(finite.max()))
    return least if least == most else f"{least} to {most}"


def of_design(design: str, prevalence: float | None) -> list[str]:
    """Return the sentences on what the design fixed, and on any prevalence that was given."""
    fixed = "both group sizes" if design == "case-control" else "only the total"
    sentences = [f"The study was treated as a {design} study, with {fixed} fixed."]
    if prevalence is not None:
        sentences.append(
            "Measures that depend on prevalence are given for a prevalence of "
            f"{numbers.level(prevalence)}, taken as known, with the uncertainty of the "
            "study's own groups."
        )
    return sentences
