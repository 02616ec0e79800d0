import pytest

from spdm_core.scenario.examples import from_link
from spdm_core.scenario.storage.work import Work
from spdm_ui.state.workspace import Workspaces


@pytest.fixture
def opened():
    """Open a link's workspace, as a server that has just started does."""

    def open_link(key="key", **link):
        return Workspaces().get(key, lambda: Work(from_link({"size": "4", **link})))

    return open_link
