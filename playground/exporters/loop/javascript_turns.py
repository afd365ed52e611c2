"""One request and its calls in JavaScript, for each dialect."""

TURNS = {
    "chat-completions": """
  const reply = await client.chat.completions.create({ ...settings, messages: history });
  const message = reply.choices?.[0]?.message;
  if (!message) throw new Error(`The reply holds no message: ${JSON.stringify(reply)}`);
  history.push(message); // Whole, since reasoning may have to go back.
  if (!message.tool_calls?.length) return message.content ?? message.refusal ?? "";
  for (const call of message.tool_calls) {
    const result = await runTool(call.function.name, call.function.arguments);
    history.push({ role: "tool", tool_call_id: call.id, content: asText(result) });
  }
  return null;
""",
    "responses": """
  const reply = await client.responses.create({ ...settings, input: history });
  if (reply.error) throw new Error(`The response failed: ${JSON.stringify(reply.error)}`);
  history.push(...reply.output); // Every item, since reasoning must go back.
  const calls = reply.output.filter((item) => item.type === "function_call");
  if (!calls.length) return reply.output_text ?? "";
  for (const call of calls) {
    const output = asText(await runTool(call.name, call.arguments));
    history.push({ type: "function_call_output", call_id: call.call_id, output });
  }
  return null;
""",
    "anthropic": """
  const reply = await client.messages.create({ ...settings, messages: history });
  // Every block, since thinking must go back with its signature.
  history.push({ role: "assistant", content: reply.content });
  if (reply.stop_reason === "pause_turn") return null;
  const calls = reply.content.filter((block) => block.type === "tool_use");
  if (!calls.length) return reply.content.map((block) => block.text ?? "").join("");
  if (reply.stop_reason === "max_tokens") {
    throw new Error("The token limit cut a call short. Raise max_tokens.");
  }
  const results = [];
  for (const call of calls) {
    const result = await runTool(call.name, call.input);
    const block = { type: "tool_result", tool_use_id: call.id, content: asText(result) };
    results.push(result?.error ? { ...block, is_error: true } : block);
  }
  history.push({ role: "user", content: results });
  return null;
""",
    "gemini": """
  const request = { model: MODEL, contents: history, config: structuredClone(settings) };
  const reply = await client.models.generateContent(request);
  const content = reply.candidates?.[0]?.content;
  if (!content) throw new Error(`The reply holds no message: ${JSON.stringify(reply)}`);
  history.push(content); // Whole, since thought signatures must go back.
  if (!reply.functionCalls?.length) return reply.text ?? "";
  const parts = [];
  for (const call of reply.functionCalls) {
    const result = await runTool(call.name, call.args);
    const response = result?.error ? result : { output: result };
    parts.push({ functionResponse: { id: call.id, name: call.name, response } });
  }
  history.push({ role: "user", parts });
  return null;
""",
    "aitronos": """
  const reply = await post({ ...settings, inputs: history, stream: false }, "response");
  const blocks = typeof reply === "string" ? [{ type: "text", text: reply }] : reply;
  const calls = blocks.filter((block) => block.type === "tool_use");
  if (!calls.length) {
    const text = blocks.map((block) => (block.type === "text" ? block.text : "")).join("");
    history.push({ role: "assistant", content: text });
    return text;
  }
  history.push({ role: "assistant", content: blocks });
  for (const call of calls) {
    const result = await runTool(call.name, call.input);
    history.push({ role: "tool", tool_call_id: call.id, content: asText(result) });
  }
  return null;
""",
    "incredible": """
  const { response: items } = await post({ ...settings, messages: history, stream: false }, "result");
  history.push(...items);
  const done = items.filter((item) => item.function_call_results).map((item) => item.function_call_id);
  const batches = items.filter((item) => item.function_calls && !done.includes(item.function_call_id));
  if (!batches.length) {
    return items.map((item) => (item.role === "assistant" ? item.content : "")).join("");
  }
  // One id covers a batch, and its results are matched by position.
  for (const { function_call_id, function_calls } of batches) {
    const results = [];
    for (const call of function_calls) results.push(await runTool(call.name, call.input));
    history.push({ type: "function_call_result", function_call_id, function_call_results: results });
  }
  return null;
""",
}

HELPERS = {
    "asText": """
function asText(result) {
  return typeof result === "string" ? result : JSON.stringify(result ?? null);
}
""",
    "post": """
/** Sends one request, and returns this field of its reply. */
async function post(body, field) {
  const options = { method: "POST", headers: HEADERS, body: JSON.stringify(body) };
  const reply = await fetch(ENDPOINT, { ...options, signal: AbortSignal.timeout(600_000) });
  const text = await reply.text();
  const value = reply.ok ? JSON.parse(text)[field] : undefined;
  if (value === undefined) throw new Error(`HTTP ${reply.status}: ${text}`);
  return value;
}
""",
}
