"""The ways in which people copy a request. Each takes the body and gives the text or the bytes."""

import csv
import io
import json
import pprint
import re
import shlex
from subprocess import list2cmdline

KEY = "sk-test-0123456789abcdefghij"
URL = "https://gateway.example/llm"


def pretty(body):
    return json.dumps(body, indent=2, ensure_ascii=False)


def compact(body):
    return json.dumps(body, separators=(",", ":"), ensure_ascii=False)


def commented(body):
    lines = pretty(body).split("\n")
    return "// what we send\n" + "\n".join(
        f"{line} /* {{ */ // it's line {n}" for n, line in enumerate(lines)
    )


def trailing_commas(body):
    return re.sub(
        r"([^\[{,\s])\n(\s*[\]}])", r"\1,\n\2", re.sub(r"([\]}])(?=\n\s*[\]}])", r"\1,", pretty(body))
    )


def curl(body):
    headers = f"-H 'Content-Type: application/json' \\\n  -H \"Authorization: Bearer {KEY}\""
    return f"curl -sS -X POST '{URL}?key={KEY}' \\\n  {headers} \\\n  -d {shlex.quote(pretty(body))}"


def curl_double_quoted(body):
    return f'curl {URL} -u me:{KEY} --data "' + re.sub(r'([\\"$`])', r"\\\1", compact(body)) + '" | jq .'


def curl_heredoc(body):
    return f"$ curl {URL} -H 'x-api-key: {KEY}' --data-binary @- <<'EOF'\n{pretty(body)}\nEOF\n"


def chrome_bash(body):
    text = compact(body).replace("\\", "\\\\").replace("'", "\\'").replace("!", "\\u0021")
    return f"curl '{URL}' \\\n  -H 'x-goog-api-key: {KEY}' \\\n  -b 'sid={KEY}' \\\n  --data-raw $'{text}'"


def _cmd_quoted(text):
    text = text.replace("\\", "\\\\").replace('"', '\\"')
    text = re.sub(r"[^a-zA-Z0-9\s_\-:=+~'/.,?;()*`]", r"^\g<0>", text)
    return '^"' + re.sub(r"%(?=[a-zA-Z0-9_])", "%^", text) + '^"'


def chrome_cmd(body):
    header = _cmd_quoted(f"authorization: Bearer {KEY}")
    return f"curl {_cmd_quoted(URL)} ^\r\n  -H {header} ^\r\n  --data-raw {_cmd_quoted(compact(body))}"


def sdk_debug_line(body):
    options = {
        "method": "post",
        "url": "/llm",
        "headers": {"X-Api-Key": KEY},
        "files": None,
        "json_data": body,
    }
    text = repr(options).replace("'files'", "'timeout': Timeout(connect=5.0, read=600), 'files'", 1)
    return f"[2026-01-05 10:11:12 - openai._base_client:482 - DEBUG] Request options: {text}\n"


def har_entry(body, reply=None, url=URL):
    request = {"method": "POST", "url": url, "headers": [{"name": "Api-Key", "value": KEY}]}
    response = {"status": 200, "content": {"text": reply}} if reply else {"status": 0, "content": {}}
    return {"request": request | {"postData": {"text": compact(body)}}, "response": response}


def har(body):
    page = {"request": {"method": "GET", "url": "https://gateway.example/"}, "response": {"status": 200}}
    return pretty({"log": {"version": "1.2", "entries": [page, har_entry(body)]}})


def spreadsheet_cell(body):
    out = io.StringIO()
    csv.writer(out).writerow([compact(body)])
    return out.getvalue()


# These suit any JSON value.
SPELLINGS = {
    "compact": compact,
    "ascii": json.dumps,
    "fenced": lambda body: (
        f'It fails [1] on {{x}}, and I don\'t see why:\n\n```json\n{pretty(body)}\n```\n\n"Ideas"?'
    ),
    "fenced-on-one-line": lambda body: f"See ```{compact(body)}``` please",
    "quoted-fence": lambda body: "".join(f"> {line}\n" for line in f"```\n{pretty(body)}\n```".split("\n")),
    "prose": lambda body: f"Here's what I have: {pretty(body)} Thanks!",
    "repr": repr,
    "pprint": lambda body: pprint.pformat(body, width=60, sort_dicts=False),
    "assignment": lambda body: f"const payload = {pretty(body)};",
    "comments": commented,
    "trailing-commas": trailing_commas,
    "encoded-twice": lambda body: json.dumps(compact(body)),
    "encoded-thrice": lambda body: json.dumps(json.dumps(pretty(body))),
    "bytes-repr": lambda body: repr(compact(body).encode()),
    "spreadsheet-cell": spreadsheet_cell,
    "coloured": lambda body: re.sub(r"(?m)^( *)(.+)$", "\\1\x1b[1;34m\\2\x1b[0m", pretty(body)),
    "no-break-indent": lambda body: re.sub(r"(?m)^ +", lambda m: "\xa0" * len(m[0]), pretty(body)),
    "compose-log": lambda body: re.sub(r"(?m)^", "api-1  | ", pretty(body)),
    "timed-log": lambda body: re.sub(r"(?m)^", "2026-01-02T10:00:00.123456789Z ", pretty(body)) + "\n",
    "bom": lambda body: pretty(body).encode("utf-8-sig"),
    "crlf": lambda body: pretty(body).replace("\n", "\r\n").encode(),
    "utf-16": lambda body: pretty(body).replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be-unmarked": lambda body: pretty(body).encode("utf-16-be"),
    "fenced-repr-crlf": lambda body: f"Look:\r\n```python\r\n{body!r}\r\n```\r\n".encode("utf-16"),
}
# These carry a request.
CARRIERS = {
    "curl": curl,
    "curl-fenced-crlf": lambda body: f"I run:\n```bash\n{curl(body)}\n```\n".replace("\n", "\r\n"),
    "curl-double-quoted": curl_double_quoted,
    "curl-piped": lambda body: f"echo {shlex.quote(pretty(body))} | \\\n  curl {URL} -d @-",
    "curl-at-a-cmd-prompt": lambda body: "C:\\work> " + list2cmdline(["curl", URL, "-d", compact(body)]),
    "curl-heredoc": curl_heredoc,
    "curl-unescaped": lambda body: f"curl {URL} -H 'x-api-key: {KEY}' -d '{pretty(body)}'",
    "curl-around-repr": lambda body: f"POST Request Sent:\ncurl -X POST \\\n{URL} \\\n-d '{body!r}'\n",
    "fetch": lambda body: f'fetch("{URL}", {pretty({"headers": {"api-key": KEY}, "body": compact(body)})});',
    "chrome-bash": chrome_bash,
    "chrome-cmd": chrome_cmd,
    "sdk-debug-line": sdk_debug_line,
    "json-log": lambda body: compact({"level": "debug", "message": sdk_debug_line(body)}),
    "batch-line": lambda body: compact({"custom_id": "a", "method": "POST", "url": "/llm", "body": body}),
    "raw-http": lambda body: f"POST /llm HTTP/1.1\nHost: gateway.example\nx-api-key: {KEY}\n\n{pretty(body)}",
    "har": har,
}
WRAPPINGS = SPELLINGS | CARRIERS
