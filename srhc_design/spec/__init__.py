"""The validated spec: what the user wrote, checked, with every default and shorthand resolved."""

from srhc_design.spec.loading import load
from srhc_design.spec.spec import Spec

__all__ = ["Spec", "load"]
