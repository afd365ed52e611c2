"""The cases of the home page's suite example."""

from playground.suites.cases import NO_CALL, Case
from playground.transcript.messages import Call, Message, Result, Text

_PROMPTS_BY_TOOL = {
    "refund_order": [
        "Please refund order 1042",
        "The lamp in order 1187 arrived broken, and I want my money back",
        "I returned order 1203 last week, and would like the money back",
        "Can I have a refund for order 1311?",
        "Order 1420 came damaged. Money back, please",
        "You sent the wrong size in order 1533, so give me my money back",
        "I was promised a refund on order 1608",
        "The kettle from order 1754 leaks. I would like my money back",
        "Refund the shoes in order 1866, they fell apart",
        "I have returned all of order 1925 and am still waiting for the money",
    ],
    "cancel_order": [
        "Cancel order 2041",
        "Please stop order 2118 before it ships",
        "I ordered twice by mistake. Cancel order 2260",
        "I changed my mind, stop order 2379",
        "Is it too late to cancel order 2455?",
    ],
    "track_parcel": [
        "Where is my parcel? The number is 3017",
        "Track 3142 for me",
        "On which day is 3288 due?",
        "My parcel 3390 has not come yet",
    ],
    "search_products": [
        "Do you sell rain jackets?",
        "What is the price of the blue teapot?",
        "Are the walnut desks in stock?",
    ],
}

_TRACKED = (
    Message("user", (Text("Where is parcel 3017?"),)),
    Message("assistant", (Call("example1", "track_parcel", '{"order_id": 3017}', wire_id="call_example_1"),)),
    Message("tool", (Result("example1", '{"due": "Friday"}'),)),
    Message("assistant", (Text("It is due on Friday."),)),
)

SHOP_CASES = (
    *(Case("", prompt, tool) for tool, prompts in _PROMPTS_BY_TOOL.items() for prompt in prompts),
    Case("", "Thanks, that is all", NO_CALL, history=_TRACKED),
    Case("", "Great, goodbye", NO_CALL, history=_TRACKED),
)
