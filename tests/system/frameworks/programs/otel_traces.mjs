// One run with an image, parallel calls and a tool that throws, as the Vercel AI SDK traces it.
import { inspect } from "node:util";
import { context } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { JsonTraceSerializer, ProtobufTraceSerializer } from "@opentelemetry/otlp-transformer";
import {
  ConsoleSpanExporter,
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-node";
import { APICallError, generateText, stepCountIs, streamText, tool } from "ai";
import { z } from "zod";
import { modelFor } from "./vercel_loop.mjs";

const PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==";

// Without this, a span does not know its parent.
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());

const get_weather = tool({
  description: "Gets the weather in a city.",
  inputSchema: z.object({ city: z.string() }),
  execute: async ({ city }) => {
    if (city === "Atlantis") throw new Error("No such city");
    return `Sunny in ${city}`;
  },
});

function printed(spans) {
  const lines = [];
  const dir = console.dir;
  console.dir = (value, options) => lines.push(`${inspect(value, options)}\n`);
  new ConsoleSpanExporter().export(spans, () => {});
  console.dir = dir;
  return lines.join("");
}

// Returns the spans as the console exporter prints them, as OTLP JSON, and as OTLP protobuf in Base64.
export async function traced_run({ api, stream = false, system = "Be brief.", ...telemetry }) {
  const exporter = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  const question = [
    { type: "text", text: "What is the weather in these places?" },
    { type: "image", image: PIXEL, mediaType: "image/png" },
  ];
  try {
    const result = await (stream ? streamText : generateText)({
      model: modelFor(api),
      system,
      messages: [{ role: "user", content: question }],
      tools: { get_weather },
      temperature: 0.5,
      stopWhen: stepCountIs(5),
      experimental_telemetry: { isEnabled: true, tracer: provider.getTracer("ai"), ...telemetry },
    });
    await result.text;
  } catch (error) {
    if (!APICallError.isInstance(error)) throw error;
  }
  await provider.forceFlush();
  const spans = exporter.getFinishedSpans();
  return {
    console: printed(spans),
    json: Buffer.from(JsonTraceSerializer.serializeRequest(spans)).toString(),
    protobuf: Buffer.from(ProtobufTraceSerializer.serializeRequest(spans)).toString("base64"),
  };
}
