"""One run on the OpenAI Agents SDK, printed as the list of items for its next request."""

import json

from agents import Agent, Runner, function_tool
from openai_agents_loop import model_for


@function_tool
def get_weather(city: str) -> str:
    """Gets the weather in a city."""
    if city == "Atlantis":
        raise ValueError("There's no such city.")
    return f"Sunny in {city}"


async def dumps(api, image):
    question = [
        {"type": "input_text", "text": "What is the weather here?"},
        {"type": "input_image", "image_url": f"data:image/png;base64,{image}"},
    ]
    agent = Agent(name="Forecaster", instructions="Be brief.", model=model_for(api), tools=[get_weather])
    result = await Runner.run(agent, [{"role": "user", "content": question}])
    return {"JSON": json.dumps(result.to_input_list(), indent=2), "repr": repr(result.to_input_list())}
