import pytest
import requests
from servers import serving

from georoute.server.served import Served


@pytest.fixture(scope="module")
def url(town):
    with serving(Served(town)) as url:
        yield url


def test_another_page_is_refused(url):
    reply = requests.get(f"{url}/nothing", headers={"Origin": "https://example.org"})
    assert (reply.status_code, reply.json()["code"]) == (403, "Forbidden")
    assert requests.get(f"{url}/nothing", headers={"Origin": url}).json()["code"] == "NotFound"
