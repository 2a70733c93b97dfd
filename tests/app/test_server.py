import http.client
from urllib.parse import urlsplit

import pytest
from starlette.responses import PlainTextResponse
from starlette.routing import Route

from trunkml.app.server import serving
from trunkml.errors import InputError


def refuse(request):
    raise InputError("it is empty", "Fill it.", "a.csv")


@pytest.fixture(scope="module")
def address():
    routes = [Route("/", lambda request: PlainTextResponse("hello"), methods=["GET", "POST"])]
    with serving([*routes, Route("/bad", refuse)]) as address:
        yield urlsplit(address)


def ask(address, path, method="GET", **headers):
    connection = http.client.HTTPConnection(address.hostname, address.port)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    text = response.read().decode()
    connection.close()
    return response.status, text, response.headers


def test_the_printed_address_opens_with_safe_headers(address):
    status, text, headers = ask(address, address.path)
    assert (address.hostname, status, text) == ("127.0.0.1", 200, "hello")
    assert "default-src 'self'" in headers["content-security-policy"]
    assert ask(address, address.path + "static/figure.js")[2]["content-type"].startswith("text/javascript")


@pytest.mark.parametrize("path", ["/", "/static/figure.js", "/" + "0" * 32 + "/", "/%C3%A9/"])
def test_nothing_is_served_without_the_key(address, path):
    status, text, _ = ask(address, path)
    assert status == 403
    assert address.path.strip("/") not in text


def test_other_hosts_and_origins_are_refused_even_with_the_key(address):
    assert ask(address, address.path, Host=f"other.test:{address.port}")[0] == 403
    for origin in ("http://other.test", "null", "http://127.0.0.1:1"):
        assert ask(address, address.path, "POST", Origin=origin)[0] == 403
    assert ask(address, address.path, "POST", Origin=f"http://{address.netloc}")[0] == 200


def test_bad_input_is_answered_with_its_message(address):
    assert ask(address, address.path + "bad")[:2] == (400, '{"error":"a.csv: it is empty. Fill it."}')


def test_a_port_in_use_is_named(address):
    with pytest.raises(InputError, match=f"port {address.port} is in use"), serving([], address.port):
        pass
