"""Holds every analysis that a test makes to the invariants."""

import pytest

from cloud_comp.analysis import pipeline
from tests.invariants import check_invariants


@pytest.fixture(scope="session", autouse=True)
def every_analysis_is_checked():
    assemble = pipeline.assemble

    def checked(*arguments, **options):
        analysis = assemble(*arguments, **options)
        check_invariants(analysis)
        return analysis

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "assemble", checked)
        yield
