import pytest

from tests.support.browser import Server, Visitor, chromium


@pytest.fixture(scope="package", autouse=True)
def a_core_for_the_browser():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPDM_CORES", "1")
        yield


@pytest.fixture(scope="package")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Open an address as a new visitor. Any script error, outside request or traceback fails."""
    visitors, servers = [], {server: len(server.log.read_text())}

    def open_page(path="", on=server, **look):
        servers.setdefault(on, 0)
        visitors.append(Visitor(browser, f"{on.url}/{path}", **look))
        return visitors[-1]

    yield open_page
    for visitor in visitors:
        visitor.context.close()
    assert [fault for visitor in visitors for fault in visitor.faults] == []
    for running, start in servers.items():
        assert "Traceback" not in running.log.read_text()[start:]
