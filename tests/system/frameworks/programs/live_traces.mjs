// An agent whose spans go out through OpenTelemetry's own exporters, which are given nothing but variables.
import { openai } from "@ai-sdk/openai";
import { OTLPTraceExporter as JsonExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { OTLPTraceExporter as ProtobufExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { BatchSpanProcessor, NodeTracerProvider } from "@opentelemetry/sdk-trace-node";
import { generateText, stepCountIs, tool } from "ai";
import { z } from "zod";

export async function tool_loop({ variables, encoding }) {
  Object.assign(process.env, variables);
  const exporter = encoding === "json" ? new JsonExporter() : new ProtobufExporter();
  for (const name of Object.keys(variables)) delete process.env[name];
  const provider = new NodeTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] });
  provider.register(); // Without its context manager, no span would have a parent.

  const get_weather = tool({
    description: "Gets the weather in a city.",
    inputSchema: z.object({ city: z.string() }),
    execute: async ({ city }) => `Sunny in ${city}`,
  });
  await generateText({
    model: openai.chat("gpt-4.1"),
    prompt: "What is the weather in Oslo?",
    tools: { get_weather },
    stopWhen: stepCountIs(5),
    experimental_telemetry: { isEnabled: true, tracer: provider.getTracer("ai") },
  });
  await provider.forceFlush(); // It throws if the export has failed.
  return [];
}
