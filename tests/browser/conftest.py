import pytest

from tests.support.browser import Server, Visitor, chromium


@pytest.fixture(scope="package", autouse=True)
def a_core_for_the_browser():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPDM_CORES", "1")
        yield


@pytest.fixture(scope="package")
def browser():
    # A used tab then still has Streamlit's scripts compiled, which halves the cost of a page.
    with chromium("--js-flags=--no-flush-bytecode") as launched:
        yield launched


@pytest.fixture(scope="package")
def spare_tabs():
    return []


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def visit(browser, server, spare_tabs):
    """Open an address as a new visitor. Any script error, outside request or traceback fails."""
    visitors, servers = {}, {server: len(server.log.read_text())}

    def open_page(path="", on=server, size=(1280, 720), scheme="light", **look):
        servers.setdefault(on, 0)
        if spare_tabs and not look:
            visitor = spare_tabs.pop()
        else:
            visitor = Visitor(browser, "about:blank", **look)
            visitor.hurry_animations()
        visitors[visitor] = look
        visitor.page.set_viewport_size({"width": size[0], "height": size[1]})
        visitor.page.emulate_media(color_scheme=scheme)
        visitor.arrive(f"{on.url}/{path}")
        return visitor

    yield open_page
    for visitor, look in reversed(visitors.items()):
        if look:
            visitor.context.close()
        else:
            visitor.forget()
            spare_tabs.append(visitor)
    assert [fault for visitor in visitors for fault in visitor.faults] == []
    for running, start in servers.items():
        assert "Traceback" not in running.log.read_text()[start:]
