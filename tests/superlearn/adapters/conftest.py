import pytest
import sklearn

from tests.superlearn.adapters.parts import calls


@pytest.fixture(params=[False, True], ids=["routing off", "routing on"])
def routing(request):
    calls.clear()
    with sklearn.config_context(enable_metadata_routing=request.param):
        yield
