"""Two tests compared through the study's design, whichever that is."""

from diagmeasures.core.errors import OptionError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.measuring import contrast
from diagmeasures.measuring.contrast import Contrast, Question
from diagmeasures.study.study import Joint

GENERAL = "delta"  # the method that every measure has


def refuse_classical(measure: BaseMeasure, asked: str | None, clash: str) -> None:
    if asked not in (None, GENERAL):
        raise OptionError(
            f"method={asked!r} for {measure.name} cannot be combined with {clash}. Leave it out."
        )


class General:
    def compare(
        self, measure: BaseMeasure, asked: str | None, question: Question, joint: Joint
    ) -> list[Contrast]:
        assert joint.sampling is not None
        refuse_classical(measure, asked, joint.sampling.options)
        tables = joint.first, joint.second
        return contrast.from_sampling(measure, joint.sampling, *tables, question)
