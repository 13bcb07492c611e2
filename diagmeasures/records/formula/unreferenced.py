"""Another place from which `parse_unreferenced` is imported."""

from diagmeasures.records.formula.parsing import parse_unreferenced

__all__ = ["parse_unreferenced"]
