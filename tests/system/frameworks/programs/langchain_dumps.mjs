// One eventful run on LangGraph.js, in the forms that people print it in.
import { format } from "node:util";
import { HumanMessage, mapChatMessagesToStoredMessages } from "@langchain/core/messages";
import { tool } from "@langchain/core/tools";
import { createReactAgent } from "@langchain/langgraph/prebuilt";
import { ChatOpenAI } from "@langchain/openai";
import { z } from "zod";

const tide = tool(
  ({ port }) => {
    if (port === "Bern") throw new Error("Bern has no coast.");
    return `${port}\n\nHigh tide: 14:05`;
  },
  { name: "tide", description: "Gives the time of high tide.", schema: z.object({ port: z.string() }) },
);

export async function forms() {
  const llm = new ChatOpenAI({ model: "gpt-4.1", configuration: { baseURL: process.env.OPENAI_BASE_URL } });
  const agent = createReactAgent({ llm, tools: [tide] });
  const state = await agent.invoke({ messages: [new HumanMessage("When is high tide?")] });
  return {
    json: JSON.stringify(state, null, 2),
    stored: JSON.stringify(mapChatMessagesToStoredMessages(state.messages), null, 2),
    log: format(state.messages),
    "log-state": format(state),
    "log-each": state.messages.map((message) => format(message)).join("\n"),
  };
}
