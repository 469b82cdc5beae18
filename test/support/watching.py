"""Talks to a live view's server as its own page does."""

import json
import re
from http.client import HTTPConnection
from urllib.parse import urlsplit


def address_of(ros, child):
    """Once the command has printed it."""
    return ros.until(lambda: re.search(r"http://127\.0\.0\.1:\d+/", ros.log(child)))[0]


def ask(url, method, path, body=None, **headers):
    """The answer, with its content as `body`."""
    connection = HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request(method, path, body, headers)
    answer = connection.getresponse()
    answer.body = answer.read()
    connection.close()
    return answer


def post(url, path, **request):
    return json.loads(ask(url, "POST", path, json.dumps(request), Origin=url.rstrip("/")).body)


def sources_at(url):
    return {each["label"]: each for each in post(url, "/frame")["sources"]}
