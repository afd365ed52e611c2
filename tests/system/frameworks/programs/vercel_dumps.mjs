// One run on the Vercel AI SDK, printed in each of the ways in which people print one.
import { inspect } from "node:util";
import { JsonTraceSerializer } from "@opentelemetry/otlp-transformer";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { convertToModelMessages, generateText, stepCountIs, streamText, tool } from "ai";
import { z } from "zod";
import "./otel_traces.mjs"; // It lets a span know its parent.
import { modelFor } from "./vercel_loop.mjs";

const get_weather = tool({
  description: "Gets the weather in a city.",
  inputSchema: z.object({ city: z.string().describe("The name of the city.") }),
  execute: async ({ city }) => {
    if (city === "Atlantis") throw new Error("There's no such city.");
    return { city, hours: [{ at: 9, sky: "clear" }] };
  },
});

const json = (value) => JSON.stringify(value, null, 2);
const whole = (value) => inspect(value, { depth: null, colors: true });

function settings(api) {
  return { model: modelFor(api), system: "Be brief.", tools: { get_weather }, stopWhen: stepCountIs(6) };
}

export async function dumps({ api, image }) {
  const picture = { type: "image", image: new Uint8Array(Buffer.from(image, "base64")) };
  const question = { role: "user", content: [{ type: "text", text: "What is the weather here?" }, picture] };
  const spans = new InMemorySpanExporter();
  const tracer = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }).getTracer("ai");
  const experimental_telemetry = { isEnabled: true, tracer };
  const result = await generateText({ ...settings(api), messages: [question], experimental_telemetry });
  const messages = [question, ...result.response.messages];
  return {
    "model messages": json(messages),
    "model messages in Node": whole(messages),
    "one by one": messages.map(whole).join("\n"),
    "system and messages": json({ system: "Be brief.", messages }),
    result: json(result),
    "result in Node": whole(result),
    steps: json(result.steps),
    "steps in Node": whole(result.steps),
    "cut at the arguments": inspect(messages, { depth: 3 }),
    "cut at the parts": inspect(messages),
    trace: Buffer.from(JsonTraceSerializer.serializeRequest(spans.getFinishedSpans())).toString(),
  };
}

export async function ui_dumps({ api, image }) {
  const picture = { type: "file", mediaType: "image/png", url: `data:image/png;base64,${image}` };
  const parts = [{ type: "text", text: "What is the weather here?" }, picture];
  const originalMessages = [{ id: "question", role: "user", parts }];
  const result = streamText({ ...settings(api), messages: await convertToModelMessages(originalMessages) });
  let messages;
  const stream = result.toUIMessageStream({
    originalMessages,
    onError: (error) => error.message ?? error,
    onFinish: (finished) => (messages = finished.messages),
  });
  await stream.pipeTo(new WritableStream());
  return {
    "UI messages": json(messages),
    "UI messages in Node": whole(messages),
    "useChat's body": json({ id: "chat", messages, trigger: "submit-message" }),
  };
}

// The user approves the first call and denies the second. Returns the history while it waits, and at the end.
export async function approval_dumps({ api }) {
  const options = { ...settings(api), tools: { get_weather: { ...get_weather, needsApproval: true } } };
  const messages = [{ role: "user", content: "What is the weather here?" }];
  const paused = await generateText({ ...options, messages });
  messages.push(...paused.response.messages);
  const waiting = json(messages);
  const content = paused.content
    .filter((part) => part.type === "tool-approval-request")
    .map(({ approvalId }, index) => ({ type: "tool-approval-response", approvalId, approved: index === 0 }));
  messages.push({ role: "tool", content });
  const result = await generateText({ ...options, messages });
  return { waiting, finished: json([...messages, ...result.response.messages]) };
}
