"""Another place from which `parse_option` is imported."""

from diagmeasures.records.formula.parsing import parse_option

__all__ = ["parse_option"]
