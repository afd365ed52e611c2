"""A server with two providers and one session, which can go back to that state for each seed."""

import json
import shutil

from playground import dialects
from tests.browser.two_clients.client import Client
from tests.support.app import TOKEN
from tests.support.http_user import Page
from tests.support.team import NEW_PASSWORD, Visitor
from tests.support.upstream import calls, says
from tests.support.workbench import WEATHER


def call_then_answer(received):
    """Reply to a message with a call to the first tool, and to its result with text."""
    request = dialects.get(received.dialect).read_request(received.json)
    if request.tools and request.messages[-1].text:
        return calls((request.tools[0].name, {}))
    return says(f"Reply to {len(request.messages)} messages.")


class Stage:
    def __init__(self, app, upstream):
        self.app = app
        self.data = app.folder / "data"
        self.first_data = app.folder / "first-data"
        app.start()
        self.visitors = self._sign_in()
        self._prepare(self.visitors["Ada"], upstream)
        app.kill()
        shutil.copytree(self.data, self.first_data)

    def _sign_in(self):
        """In team mode, Ada and Bo have an account each. Otherwise they are one person in two browsers."""
        ada = Visitor(self.app.url)
        bo = Visitor(self.app.url)
        if "--team" in self.app.flags:
            ada.become_first_admin()
            bo.submit(ada.invite("admin"), name="bo", **NEW_PASSWORD)
        else:
            for visitor in (ada, bo):
                visitor.get(f"/?token={TOKEN}")
        return {"Ada": ada, "Bo": bo}

    def _prepare(self, visitor, upstream):
        def submit(path, **fields):
            response = visitor.submit(path, page="/", **fields)
            assert not response.is_error, response.text
            return response

        urls = {f"vendor {letter}": f"{upstream.url}/{letter}" for letter in "ab"}
        for name, url in urls.items():
            fields = {
                "preset": "custom",
                "dialect": "chat-completions",
                "shared": "on",
                "allow_private": "on",
            }
            submit("/providers/save/", name=name, base_url=url, models="test", **fields)
        messages = [{"role": "user", "content": "Hello"}, {"role": "assistant", "content": "Hello."}]
        request = {
            "model": "test",
            "max_tokens": 500,
            "messages": messages,
            "tools": [WEATHER],
            "stream": True,
        }
        self.session_path = submit("/paste/", text=json.dumps(request), again="all").headers["Location"]
        page = Page(visitor.get(self.session_path).text)
        self.provider_urls = {page.find(rf'value="(\d+)"[^>]*>{name}<'): url for name, url in urls.items()}
        setting_path = page.find(r'name="provider"[^>]*data-autosave="([^"]+)')
        submit(setting_path, name="provider", value=min(self.provider_urls))

    def open(self, new_page):
        """Start the server on its first data, and return both clients with the session open."""
        self.app.kill()
        shutil.rmtree(self.data)
        shutil.copytree(self.first_data, self.data)
        self.app.log.write_text("")
        self.app.start()
        clients = []
        for name, visitor in self.visitors.items():
            page = new_page("about:blank")
            cookies = [
                {"name": key, "value": value, "url": self.app.url} for key, value in visitor.cookies.items()
            ]
            page.context.add_cookies(cookies)
            client = Client(name, page)
            client.open(self.app.url + self.session_path)
            clients.append(client)
        return clients
